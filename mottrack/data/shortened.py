"""The first frames of a sequence, as a sequence."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.data.sequence import Sequence


class ShortenedSequence(Sequence):
    """`whole` up to frame `length`, with the boxes of those frames."""

    def __init__(self, whole: Sequence, length: int) -> None:
        found, truth = whole.detections, whole.ground_truth
        super().__init__(
            whole.name,
            fps=whole.fps,
            size=whole.size,
            length=min(length, whole.length or length),
            detections=found and {number: found[number] for number in found if number <= length},
            ground_truth=None if truth is None else _up_to(truth, length),
            start=whole.start,
            start_boxes=whole.start_boxes,
            footage_files=whole.footage_files,
        )
        self._whole, self._last = whole, length
        self.files, self.notes = whole.files, whole.notes
        self.pixel_aspect, self._cited_images = whole.pixel_aspect, whole._cited_images

    def __iter__(self) -> Iterator[Frame]:
        return islice(self._whole, self._last)

    @property
    def has_images(self) -> bool:
        return self._whole.has_images

    @property
    def _can_decode_ahead(self) -> bool:
        return self._whole._can_decode_ahead

    @property
    def _has_timestamps(self) -> bool:
        return self._whole._has_timestamps


def _up_to(truth: Tracks, last: int) -> Tracks:
    scope = truth.scope
    if scope.frames is not None:
        scope = replace(scope, frames=scope.frames[: bisect_right(scope.frames, last)])
    return truth.select(truth.frames <= last)._with(scope=scope)
