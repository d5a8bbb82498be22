"""The sequence interface: footage, with whatever boxes came with it."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Literal

from mottrack.core.detections import Detections
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.frame import DEFAULT_FPS, Frame
from mottrack.core.tracks import Tracks

Start = Literal["detections", "boxes"]


class Sequence(ABC):
    """Frames to iterate over, any number of times. A subclass writes `__iter__`.

    `size` is (width, height). `length` is None when unknown, and for a video only what its header claims.
    `detections` maps frame numbers to detections, and may leave out frames that have none. `files` are all
    the inputs it was read from, and `footage_files` those of them that hold pixels. `notes` are what the user
    should know; reading the frames may add to them. `pixel_aspect` is a pixel's width over its height
    on a screen; frames and boxes are not stretched by it.
    """

    pixel_aspect = Fraction(1)

    def __init__(
        self,
        name: str,
        *,
        fps: float = DEFAULT_FPS,
        size: tuple[int, int] | None = None,
        length: int | None = None,
        detections: Mapping[int, Detections] | None = None,
        ground_truth: Tracks | None = None,
        start: Start = "detections",
        start_boxes: Tracks | None = None,
        footage_files: Iterable[Path] = (),
    ) -> None:
        if start not in ("detections", "boxes"):
            raise InputError(unknown_name("start", start, ["detections", "boxes"]))
        self.name = name
        self.fps = fps
        self.size = size
        self.length = length
        self.detections = detections
        self.ground_truth = ground_truth
        self.start = start
        self.footage_files = list(footage_files)
        self.files = list(self.footage_files)
        self.notes: list[str] = []
        self._start_boxes = start_boxes
        self._cited_images: Mapping[str, tuple[str | None, float]] = {}  # of COCO ground truth, by id

    @abstractmethod
    def __iter__(self) -> Iterator[Frame]:
        """The frames, numbered from 1. None is decoded until something asks for its pixels."""

    @property
    def has_images(self) -> bool:
        """False for a sequence that has only boxes."""
        return True

    @property
    def _has_timestamps(self) -> bool:
        """Whether the frames have times of their own, which `fps` alone does not give."""
        return False

    @property
    def _can_decode_ahead(self) -> bool:
        """Not a user's own class, which may be bound to its thread or decode every frame into one array."""
        return False

    @property
    def start_boxes(self) -> Tracks | None:
        """The boxes that were given to start from, or else those of the ground truth in frame 1."""
        if self._start_boxes is not None or self.ground_truth is None:
            return self._start_boxes
        first = self.ground_truth.at(1)
        return first.select(first.scores != 0)

    @start_boxes.setter
    def start_boxes(self, boxes: Tracks | None) -> None:
        self._start_boxes = boxes

    def frames_at(self, numbers: Iterable[int]) -> Iterator[Frame]:
        """The frames with these numbers, once each and in ascending order, as far as they exist."""
        wanted = {int(number) for number in numbers}
        last = max(wanted, default=0)
        for frame in self:
            if frame.number in wanted:
                yield frame
            if frame.number >= last:
                return

    def note(self, message: str) -> None:
        """Tell the user something about this footage, once."""
        if message not in self.notes:
            self.notes.append(message)

    def __repr__(self) -> str:
        length = "" if self.length is None else f", {self.length} frames"
        size = "" if self.size is None else f", {self.size[0]}×{self.size[1]}"
        return f"Sequence('{self.name}'{length}{size}, {self.fps:g} fps)"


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
