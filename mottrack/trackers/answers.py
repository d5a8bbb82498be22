"""A tracker's answers: keeping them, and making them point into the detections that the user gave."""

from collections.abc import Mapping

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.core.classes import NO_CLASS
from mottrack.core.tracks import Tracks

_ANSWERS_PER_BLOCK = 256


class AnswerLog:
    """`kept_rows` has, for each frame that lost boxes without area, the given rows that the tracker saw."""

    def __init__(self) -> None:
        self.kept_rows: dict[int, Ints] = {}
        self._blocks: list[Tracks] = []
        self._latest: list[Tracks] = []

    def add(self, number: int, answer: Tracks, kept_rows: Ints | None) -> None:
        if kept_rows is not None:
            self.kept_rows[number] = kept_rows
        # Blocks keep memory at the size of the rows, without an object for every frame.
        self._latest.append(answer)
        if len(self._latest) == _ANSWERS_PER_BLOCK:
            self._blocks.append(joined(self._latest))
            self._latest = []

    def joined(self) -> Tracks:
        return joined([*self._blocks, *self._latest])


def in_given_rows(tracks: Tracks, kept_rows: Mapping[int, Ints]) -> Tracks:
    """The tracks with a `detection_index` that also counts the boxes that the tracker never saw."""
    if tracks.detection_index is None or not kept_rows:
        return tracks
    index = tracks.detection_index.copy()
    for number, rows in kept_rows.items():
        own = slice(*np.searchsorted(tracks.frames, [number, number + 1]))
        index[own] = np.append(rows, -1)[index[own]]
    return tracks._with(detection_index=index)


def joined(parts: list[Tracks]) -> Tracks:
    """A frame that lacks classes or detection indices must not cost the others theirs."""
    parts = [part for part in parts if len(part)]
    layouts = {tuple(part._columns) for part in parts}
    for column, blank in (("classes", NO_CLASS), ("detection_index", -1)):
        if len({column in layout for layout in layouts}) > 1:
            parts = [part if column in part._columns else part._with(**{column: blank}) for part in parts]
    return Tracks.concatenate(parts)
