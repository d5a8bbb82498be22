"""Gathering boxes one by one, for the formats that are not tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.errors import InputError
from mottrack.core.scope import Scope
from mottrack.core.words import counted
from mottrack.data.formats.labels import number_classes
from mottrack.data.formats.markup import Element
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.records import Record
from mottrack.data.formats.rows import BoxRows, labelled_frames, number_ids


class _Place(NamedTuple):
    """Where a box stood, without holding on to the element or record."""

    path: Path
    line: int | None
    words: str


class _CollectedBox(NamedTuple):
    place: _Place
    frame: float
    box: Sequence[float]
    id: str | None = None
    label: str | None = None
    score: float = 1.0
    visibility: float = np.nan


class Collector:
    """The boxes of one video. Frames and pixels count as the file counts them, until `rows`."""

    def __init__(self, format: str, path: Path, video: str | None = None) -> None:
        self._format, self._path, self._video = format, path, video
        self._boxes: list[_CollectedBox] = []
        self._regions: list[_CollectedBox] = []
        self._odd: Counter[tuple[str, str]] = Counter()

    def add(
        self,
        item: Element | Record,
        frame: float,
        box: Sequence[float],
        id: str | None,
        label: str | None = None,
        score: float = 1.0,
        visibility: float = np.nan,
    ) -> None:
        self._boxes.append(_CollectedBox(_place(item), frame, box, id, label, score, visibility))

    def add_region(self, item: Element | Record, frame: float, box: Sequence[float]) -> None:
        self._regions.append(_CollectedBox(_place(item), frame, box))

    def leave_out(self, noun: str, reason: str = "only boxes are read") -> None:
        self._odd[f"left out {{}}: {reason}", noun] += 1

    def upright(self, box: Sequence[float], degrees: float) -> Sequence[float]:
        """The upright box around one that is turned about its centre."""
        if not degrees % 180:
            return box
        self._odd["took the upright box around {}", "rotated box"] += 1
        cos, sin = abs(np.cos(np.radians(degrees))), abs(np.sin(np.radians(degrees)))
        width, height = box[2] * cos + box[3] * sin, box[2] * sin + box[3] * cos
        return box[0] + (box[2] - width) / 2, box[1] + (box[3] - height) / 2, width, height

    def rows(
        self,
        options: ReadOptions,
        *,
        first_frame: int,
        origin: int = 0,
        labelled: Sequence[float] | Floats | None = None,
        labels: Iterable[str] = (),
    ) -> BoxRows:
        """`first_frame` and `origin` are the format's own. `labels` are the classes that it declares."""
        rows, regions = (
            self._plain(some, options, first_frame, origin) for some in (self._boxes, self._regions)
        )
        ids, id_names = number_ids([one.id or "" for one in self._boxes], rows.refuse, optional=True)
        classes, class_names = number_classes([one.label for one in self._boxes], labels)
        visibility = np.array([one.visibility for one in self._boxes])
        frames = None if labelled is None else labelled_frames(labelled, options, first_frame, self._path)
        return replace(
            rows,
            ids=ids,
            id_names=id_names,
            classes=classes,
            class_names=class_names,
            visibility=visibility if len(visibility) and np.isfinite(visibility).all() else None,
            scope=Scope(frames, np.column_stack([regions.frames, regions.boxes])),
            notes=[note.format(counted(count, noun)) for (note, noun), count in self._odd.items()],
            video=self._video,
        )

    def _plain(
        self, found: list[_CollectedBox], options: ReadOptions, first_frame: int, origin: int
    ) -> BoxRows:
        places = [one.place for one in found]

        def refuse(row: int, cause: str) -> InputError:
            path, line, words = places[row]
            return InputError(f"{words}: {cause}" if words else cause, path, line)

        frames = options.count_from_one(np.array([one.frame for one in found], float), first_frame)
        boxes = np.array([one.box for one in found], float).reshape(-1, 4) - [origin, origin, 0, 0]
        scores = np.array([one.score for one in found], float)
        return BoxRows(self._format, refuse, frames, boxes, scores, origin=origin)


def _place(item: Element | Record) -> _Place:
    return (
        _Place(item.path, item.line, "") if isinstance(item, Element) else _Place(item.path, None, item.place)
    )
