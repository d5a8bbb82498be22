"""Boxes with identities, for one frame or a whole sequence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mottrack.core.arrays import Array, Floats, Ints, frozen, frozen_column
from mottrack.core.boxes import as_boxes, to_corners
from mottrack.core.classes import ClassNames, frozen_names, merged_names
from mottrack.core.errors import import_extra
from mottrack.core.scope import UNKNOWN_SCOPE, Scope

if TYPE_CHECKING:
    import pandas as pd


class Tracks:
    """Immutable rows of (frame, id, box, score), sorted by frame and then id.

    Frames count from 1. A scalar stands for a whole column, so `Tracks(frame.number, ids, boxes)` is one
    frame's answer. In ground truth, a score of 0 marks a row to ignore, and MOT16 and later add `classes`
    and `visibility`. `class_names` maps class numbers to names. `scope` is what a file of ground truth said
    beyond its boxes, such as which frames were labelled. A tracker's `detection_index` is each box's row in
    the detections of its frame, or -1 for a box without a detection.
    """

    def __init__(
        self,
        frames: ArrayLike = (),
        ids: ArrayLike = (),
        boxes: ArrayLike = (),
        scores: ArrayLike = 1.0,
        classes: ArrayLike | None = None,
        visibility: ArrayLike | None = None,
        *,
        class_names: ClassNames | Iterable[str] | None = None,
        scope: Scope = UNKNOWN_SCOPE,
        detection_index: ArrayLike | None = None,
    ) -> None:
        checked = as_boxes(boxes)
        count = len(checked)
        columns = {
            "frames": frozen_column(frames, np.int64, count, "frame numbers"),
            "ids": frozen_column(ids, np.int64, count, "ids"),
            "boxes": checked,
            "scores": frozen_column(scores, np.float64, count, "scores"),
        }
        if classes is not None:
            columns["classes"] = frozen_column(classes, np.int64, count, "classes")
        if visibility is not None:
            columns["visibility"] = frozen_column(visibility, np.float64, count, "visibilities")
        if detection_index is not None:
            columns["detection_index"] = frozen_column(detection_index, np.int64, count, "detection indices")
        if count > 1 and not _in_order(columns["frames"], columns["ids"]):
            order = np.lexsort((columns["ids"], columns["frames"]))
            columns = {name: frozen(column[order], column.dtype) for name, column in columns.items()}
        self._columns = columns
        self._class_names = frozen_names(None if classes is None else class_names)
        self._scope = scope

    @classmethod
    def _trusted(cls, columns: dict[str, Array], class_names: ClassNames | None = None) -> Tracks:
        """Without checks or copies: for sorted columns of the right types, which nobody will change."""
        for column in columns.values():
            column.setflags(write=False)
        tracks = object.__new__(cls)
        tracks._columns, tracks._scope = columns, UNKNOWN_SCOPE
        tracks._class_names = frozen_names(class_names if "classes" in columns else None)
        return tracks

    @classmethod
    def concatenate(cls, parts: Iterable[Tracks]) -> Tracks:
        """All rows of all parts, with the columns that every part has."""
        filled = [part for part in parts if len(part)]
        tables = [part._columns for part in filled]
        if not tables:
            return cls()
        shared = set(tables[0]).intersection(*tables)
        names = [name for name in tables[0] if name in shared]
        return cls(
            **{name: np.concatenate([table[name] for table in tables]) for name in names},
            class_names=merged_names(part.class_names for part in filled),
            scope=filled[0].scope if all(part.scope is filled[0].scope for part in filled) else UNKNOWN_SCOPE,
        )

    @property
    def frames(self) -> Ints:
        return self._columns["frames"]

    @property
    def ids(self) -> Ints:
        return self._columns["ids"]

    @property
    def boxes(self) -> Floats:
        return self._columns["boxes"]

    @property
    def scores(self) -> Floats:
        return self._columns["scores"]

    @property
    def classes(self) -> Ints | None:
        return self._columns.get("classes")

    @property
    def visibility(self) -> Floats | None:
        return self._columns.get("visibility")

    @property
    def detection_index(self) -> Ints | None:
        return self._columns.get("detection_index")

    @property
    def class_names(self) -> ClassNames:
        return self._class_names

    @property
    def scope(self) -> Scope:
        return self._scope

    def select(self, rows: Array | slice) -> Tracks:
        """The rows at these indices, or under this mask."""
        return self._with(**{name: column[rows] for name, column in self._columns.items()})

    def _with(self, **changes: Any) -> Tracks:
        """A copy with other values for these arguments of the constructor."""
        return Tracks(**{**self._columns, "class_names": self._class_names, "scope": self._scope, **changes})

    def at(self, frame: int) -> Tracks:
        """The rows of one frame."""
        return self.select(slice(*np.searchsorted(self.frames, [frame, frame + 1])))

    def by_id(self) -> Iterator[tuple[int, Tracks]]:
        """Each id, ascending, with its rows."""
        order = np.argsort(self.ids, kind="stable")
        names, starts = np.unique(self.ids[order], return_index=True)
        for name, rows in zip(names, np.split(order, starts[1:]), strict=False):
            yield int(name), self.select(rows)

    def to_pandas(self) -> pd.DataFrame:
        """Columns frame, id, x, y, w, h, score, and those known of class, visibility, class_name and
        detection_index.
        """
        import pandas as pd

        columns = {
            "frame": self.frames,
            "id": self.ids,
            **dict(zip("xywh", self.boxes.T, strict=True)),
            "score": self.scores,
            "class": self.classes,
            "visibility": self.visibility,
            "class_name": pd.Series(self.classes).map(dict(self.class_names)) if self.class_names else None,
            "detection_index": self.detection_index,
        }
        table = pd.DataFrame(
            {name: column for name, column in columns.items() if column is not None}, copy=True
        )
        table.attrs["pixel_origin"] = 0  # other tables are read as MOT files are, from 1
        if self.scope != UNKNOWN_SCOPE:
            table.attrs["scope"] = self.scope
        return table

    def to_supervision(self) -> Any:
        """supervision's `Detections`, with `frame`, `class_name` and `detection_index` in its `data`."""
        data = {"frame": self.frames.copy()}
        if self.classes is not None:
            data["class_name"] = np.array([self._class_name(one) for one in self.classes.tolist()], str)
        if self.detection_index is not None:
            data["detection_index"] = self.detection_index.copy()
        return import_extra("supervision", "peers").Detections(
            xyxy=to_corners(self.boxes),
            confidence=self.scores.copy(),
            class_id=None if self.classes is None else self.classes.copy(),
            tracker_id=self.ids.copy(),
            data=data,
        )

    def _class_name(self, number: int) -> str:
        return self._class_names.get(number, str(number))

    def __len__(self) -> int:
        return len(self._columns["frames"])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tracks):
            return NotImplemented
        if not len(self) and not len(other):  # without rows, columns say nothing
            return self.scope == other.scope
        if self.class_names != other.class_names or self.scope != other.scope:
            return False
        # Files do not keep the detection index, and tracks equal what is read back from them.
        own, others = (one._columns.keys() - {"detection_index"} for one in (self, other))
        return own == others and all(
            np.array_equal(self._columns[name], other._columns[name]) for name in own
        )

    def __reduce__(self) -> tuple:
        return partial(Tracks, **self._columns, class_names=dict(self.class_names), scope=self.scope), ()

    def __repr__(self) -> str:
        span = f", frames {self.frames[0]}-{self.frames[-1]}" if len(self) else ""
        return f"Tracks({len(self)} boxes, {len(np.unique(self.ids))} ids{span})"


def _in_order(frames: Ints, ids: Ints) -> bool:
    later, same = frames[1:] > frames[:-1], frames[1:] == frames[:-1]
    return bool((later | (same & (ids[1:] >= ids[:-1]))).all())
