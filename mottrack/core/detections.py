"""The boxes that a detector found in one frame."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mottrack.core.arrays import Array, Floats, Ints, frozen, frozen_column
from mottrack.core.boxes import as_boxes, from_corners
from mottrack.core.classes import ClassNames, frozen_names
from mottrack.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Detections:
    """Immutable boxes (x, y, width, height) with scores on any scale, and named classes if known.

    `embeddings` has a re-identification vector for each box.
    """

    def __init__(
        self,
        boxes: ArrayLike = (),
        scores: ArrayLike = 1.0,
        classes: ArrayLike | None = None,
        *,
        class_names: ClassNames | Iterable[str] | None = None,
        embeddings: ArrayLike | None = None,
    ) -> None:
        self._boxes = as_boxes(boxes)
        self._scores = frozen_column(scores, np.float64, len(self), "scores")
        self._classes = None if classes is None else frozen_column(classes, np.int64, len(self), "classes")
        self._class_names = frozen_names(None if classes is None else class_names)
        self._embeddings = None if embeddings is None else _as_embeddings(embeddings, len(self))

    @classmethod
    def from_xyxy(
        cls,
        array: ArrayLike,
        *,
        class_names: ClassNames | Iterable[str] | None = None,
        embeddings: ArrayLike | None = None,
    ) -> Detections:
        """From an array or tensor of rows (x1, y1, x2, y2), then perhaps a score, and after that a class."""
        expected = "from_xyxy takes N×4 (x1, y1, x2, y2), N×5 with a score, or N×6 with a score and a class"
        try:
            table = np.atleast_2d(frozen(array, np.float64))
        except (TypeError, ValueError) as error:
            raise InputError(f"{expected}: {error}") from None
        if table.size == 0 and (table.ndim != 2 or table.shape[1] != 6):
            return cls(embeddings=embeddings)
        if table.ndim != 2 or table.shape[1] not in (4, 5, 6):
            raise InputError(f"{expected}, but got shape {table.shape}")
        if class_names and table.shape[1] < 6:
            raise InputError(f"there are class names but no classes: {expected}")
        boxes = from_corners(table[:, :4])
        return cls(boxes, *table[:, 4:].T, class_names=class_names, embeddings=embeddings)

    @classmethod
    def skipped(cls) -> Detections:
        """For a frame on which the detector did not run, as opposed to one on which it found nothing."""
        return _SKIPPED

    @property
    def boxes(self) -> Floats:
        return self._boxes

    @property
    def scores(self) -> Floats:
        return self._scores

    @property
    def classes(self) -> Ints | None:
        return self._classes

    @property
    def class_names(self) -> ClassNames:
        return self._class_names

    @property
    def embeddings(self) -> Array | None:
        return self._embeddings

    def select(self, rows: Array | slice) -> Detections:
        """The detections at these indices, or under this mask."""
        if self is _SKIPPED:
            return self
        return Detections(
            self._boxes[rows],
            self._scores[rows],
            None if self._classes is None else self._classes[rows],
            class_names=self._class_names,
            embeddings=None if self._embeddings is None else self._embeddings[rows],
        )

    def _named(self, class_names: ClassNames) -> Detections:
        named = object.__new__(type(self))  # the columns are checked and read-only already
        vars(named).update(vars(self), _class_names=frozen_names(class_names))
        return named

    def to_pandas(self) -> pd.DataFrame:
        """Columns x, y, w, h, score, and class if known."""
        import pandas as pd

        table = pd.DataFrame(self._boxes, columns=["x", "y", "w", "h"], copy=True).assign(score=self._scores)
        return table if self._classes is None else table.assign(**{"class": self._classes})

    def __len__(self) -> int:
        return len(self._boxes)

    def __reduce__(self) -> tuple:
        if self is _SKIPPED:
            return Detections.skipped, ()
        named = partial(Detections, class_names=dict(self._class_names), embeddings=self._embeddings)
        return named, (self._boxes, self._scores, self._classes)

    def __repr__(self) -> str:
        return "Detections.skipped()" if self is _SKIPPED else f"Detections({len(self)} boxes)"


_SKIPPED = Detections()


def _as_embeddings(values: ArrayLike, count: int) -> Array | None:
    expected = f"embeddings must be {count}×D numbers, a row for each box"
    try:
        table = frozen(values, np.float32)
    except (TypeError, ValueError):
        raise InputError(f"{expected}, all of one length") from None
    if not count and not table.size:
        return None
    if table.ndim != 2 or len(table) != count or not table.size:
        raise InputError(f"{expected}, but got shape {table.shape}")
    if not np.isfinite(table).all():
        raise InputError("embeddings must be finite numbers")
    return table
