"""What every reader produces: boxes that still know where in the file they stood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Ints
from mottrack.core.classes import ClassNames
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.scope import Scope
from mottrack.core.tracks import Tracks
from mottrack.core.words import counted
from mottrack.data.formats.labels import NO_VALUE
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.table import Refusal, to_number
from mottrack.data.limits import MAX_BOXES_PER_FRAME, MAX_COORDINATE, MAX_FRAME

PIXEL_ORIGIN = 1  # MOT, OTB and CVML files call the top left pixel (1, 1)
NO_ID = -1

_COLUMNS = ("frames", "boxes", "scores", "ids", "classes", "visibility")


@dataclass(frozen=True)
class BoxRows:
    """The zero-based boxes of one video in file order, checked on creation. Detections have no `ids`.

    `origin` is the number that the file was taken to give the top left pixel, and `video` the name that it
    gives the video. `notes` tell of what was left out or changed. `images` are as in `ReadOptions`.
    """

    format: str
    refuse: Refusal
    frames: Floats
    boxes: Floats
    scores: Floats
    ids: Ints | None = None
    id_names: dict[int, str] = field(default_factory=dict)  # for ids that were text
    classes: Array | None = None
    visibility: Floats | None = None
    class_names: ClassNames = field(default_factory=dict)
    scope: Scope = field(default_factory=Scope)
    origin: int = 0
    path: Path | None = None
    video: str | None = None
    notes: Sequence[str] = ()
    images: Mapping[str, tuple[str | None, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        frames, boxes = self.frames, self.boxes
        faults = {
            "the box holds NaN or infinity": ~np.isfinite(boxes),
            "the score is NaN or infinite": ~np.isfinite(self.scores),
            "the frame number is not a whole number": frames != np.round(frames),
            "the frame number lies before the first frame": frames < 1,
            f"the frame number is over the limit of {MAX_FRAME:,}": frames > MAX_FRAME,
            "the box has a negative width or height": boxes[:, 2:] < 0,
            f"a coordinate is over the limit of {MAX_COORDINATE:,.0f}": np.abs(boxes) > MAX_COORDINATE,
        }
        for cause, wrong in faults.items():
            refuse_any(wrong, cause, self.refuse)
        _, frame_of_row, counts = np.unique(frames, return_inverse=True, return_counts=True)
        cause = f"this frame has more boxes than the limit of {MAX_BOXES_PER_FRAME:,}"
        refuse_any(counts[frame_of_row] > MAX_BOXES_PER_FRAME, cause, self.refuse)

    @property
    def are_detections(self) -> bool:
        return self.ids is None or bool((self.ids == NO_ID).all())

    def select(self, kept: Bools) -> BoxRows:
        rows, refuse = np.flatnonzero(kept), self.refuse
        columns = {name: column[rows] for name in _COLUMNS if (column := getattr(self, name)) is not None}
        return replace(self, **columns, refuse=lambda row, cause: refuse(int(rows[row]), cause))

    def noting(self, *notes: str) -> BoxRows:
        return replace(self, notes=[*self.notes, *notes]) if notes else self

    def with_origin(self, origin: int | None) -> BoxRows:
        """The rows if the file calls the top left pixel (origin, origin)."""
        if origin is None or origin == self.origin:
            return self
        shift = (self.origin - origin) * np.array([0, 1, 1, 0, 0])
        scope = replace(self.scope, regions=self.scope.regions + shift)
        return replace(self, boxes=self.boxes + shift[1:], scope=scope, origin=origin)

    def identified(self) -> BoxRows:
        """The rows that belong to tracks, each with an id that is alone in its frame."""
        if not len(self.frames):
            return self
        if self.ids is None:
            raise self.refuse(0, "the boxes have no track ids, so these are detections and not tracks")
        if (unconfirmed := self.ids == NO_ID).any() and not unconfirmed.all():
            note = f"left out {counted(int(unconfirmed.sum()), 'unconfirmed box')}, with no id or the id -1"
            return self.select(~unconfirmed).noting(note).identified()
        if (row := _first_repeat(self.frames, self.ids)) is None:
            return self
        if self.classes is not None and not self.are_detections:
            row = _first_repeat(self.frames, self.ids, self.classes)
            if row is None:
                return self._numbered_across_classes(self.ids, self.classes)
        name = self.id_names.get(self.ids[row], self.ids[row])
        hint = "; ids of -1 mark detections, which are not tracks" if name == NO_ID else ""
        raise self.refuse(row, f"id {name} appears twice in frame {self.frames[row]:.0f}{hint}")

    def to_tracks(self) -> Tracks:
        """The rows as they are. Detections get the id -1, as in a MOT file."""
        ids = NO_ID if self.ids is None else self.ids
        columns = self.frames, ids, self.boxes, self.scores, self.classes, self.visibility
        return Tracks(*columns, class_names=self.class_names, scope=self.scope)

    def to_detections(self) -> dict[int, Detections]:
        """The boxes of each frame that has any, in file order."""
        order = np.argsort(self.frames, kind="stable")
        everything = Detections(self.boxes, self.scores, self.classes, class_names=self.class_names)
        frames, starts = np.unique(self.frames[order], return_index=True)
        spans = zip(frames, pairwise([*starts, len(order)]), strict=True)
        return {int(frame): everything.select(order[start:stop]) for frame, (start, stop) in spans}

    def _numbered_across_classes(self, ids: Ints, classes: Array) -> BoxRows:
        pairs, numbers = np.unique(
            np.column_stack([classes.astype(np.int64), ids]), axis=0, return_inverse=True
        )
        names = {
            number: f"{self.class_names.get(kind, f'class {kind}')}: {self.id_names.get(old, old)}"
            for number, (kind, old) in enumerate(pairs.tolist(), 1)
        }
        note = "ids are numbered within each class, so each class and id together are one track"
        return replace(self, ids=numbers.ravel() + 1, id_names=names).noting(note)


def refuse_any(wrong: Bools, cause: str, refuse: Refusal) -> None:
    """Refuse the first row in which anything is wrong."""
    if wrong.any():
        raise refuse(int(np.nonzero(wrong)[0][0]), cause)


def labelled_frames(
    frames: Sequence[float] | Floats, options: ReadOptions, first_frame: int, path: Path
) -> Sequence[int]:
    """A file's labelled frames, checked and counted from 1. A range stays one."""
    is_range = isinstance(frames, range)
    numbers = options.count_from_one(
        np.array([*frames[:1], *frames[-1:]] if is_range else frames, float), first_frame
    )
    if not ((numbers == np.round(numbers)) & (np.abs(numbers) <= MAX_FRAME)).all():
        raise InputError(f"a labelled frame's number is not whole, or over the limit of {MAX_FRAME:,}", path)
    if isinstance(frames, range) and frames:
        return range(int(numbers[0]), int(numbers[1]) + 1, frames.step)
    return numbers.astype(np.int64).tolist()


def number_ids(
    words: Sequence[str], refuse: Refusal, optional: bool = False
) -> tuple[Ints | None, dict[int, str]]:
    """Ids as integers. If any is text or too long for one, all are numbered in order, and named.

    Where ids are `optional`, a missing one becomes -1, and there are none if all are missing.
    """
    labels: dict[str, int | str] = {}
    for row, word in enumerate(words):
        if word not in labels:
            labels[word] = NO_ID if optional and word.lower() in NO_VALUE else _id_label(word, row, refuse)
    if all(word.lower() in NO_VALUE for word in labels):
        return None, {}
    if all(isinstance(label, int) for label in labels.values()):
        return np.array([labels[word] for word in words], dtype=np.int64), {}
    names = sorted(
        {str(label) for label in labels.values() if label != NO_ID}, key=lambda name: (len(name), name)
    )
    numbers = {name: number for number, name in enumerate(names, 1)}
    return np.array([numbers.get(str(labels[word]), NO_ID) for word in words]), dict(enumerate(names, 1))


def _first_repeat(*columns: Array) -> int | None:
    """The first row that equals an earlier one in all the columns."""
    order = np.lexsort(columns[::-1])
    repeats = order[1:][np.all([np.diff(column[order]) == 0 for column in columns], axis=0)]
    return int(repeats.min()) if len(repeats) else None


def _id_label(word: str, row: int, refuse: Refusal) -> int | str:
    number = to_number(word)
    if word.lower() in (*NO_VALUE, "inf", "-inf") or number != number:
        raise refuse(row, f"the id is missing ('{word}')")
    if word.lower() == "total":
        raise refuse(row, "this is a row of totals, not a box; remove it")
    if number is None or abs(number) >= 2**63:
        return word
    if number != round(number):
        raise refuse(row, f"the id {word} is not a whole number; are the columns frame, id, x, y, w, h?")
    return int(number) if abs(number) < 2**53 else int(Decimal(word.replace(",", ".")))
