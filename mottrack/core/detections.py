"""The boxes that a detector found in one frame."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mottrack.core.arrays import Array, Floats, Ints, frozen_column
from mottrack.core.boxes import as_boxes
from mottrack.core.classes import ClassNames, frozen_names
from mottrack.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Detections:
    """Immutable boxes (x, y, width, height) with scores on any scale, and named classes if known."""

    def __init__(
        self,
        boxes: ArrayLike = (),
        scores: ArrayLike = 1.0,
        classes: ArrayLike | None = None,
        *,
        class_names: ClassNames | Iterable[str] | None = None,
    ) -> None:
        self._boxes = as_boxes(boxes)
        self._scores = frozen_column(scores, np.float64, len(self), "scores")
        self._classes = None if classes is None else frozen_column(classes, np.int64, len(self), "classes")
        self._class_names = frozen_names(None if classes is None else class_names)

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

    def select(self, rows: Array | slice) -> Detections:
        """The detections at these indices, or under this mask."""
        classes = None if self._classes is None else self._classes[rows]
        return Detections(self._boxes[rows], self._scores[rows], classes, class_names=self._class_names)

    def to_pandas(self) -> pd.DataFrame:
        """Columns x, y, w, h, score, and class if known."""
        import pandas as pd

        table = pd.DataFrame(self._boxes, columns=["x", "y", "w", "h"], copy=True).assign(score=self._scores)
        return table if self._classes is None else table.assign(**{"class": self._classes})

    def __len__(self) -> int:
        return len(self._boxes)

    def __reduce__(self) -> tuple:
        named = partial(Detections, class_names=dict(self._class_names))
        return named, (self._boxes, self._scores, self._classes)

    def __repr__(self) -> str:
        return f"Detections({len(self)} boxes)"


_NONE = Detections()


def as_detections(values: Detections | ArrayLike | None) -> Detections:
    """Accept an N×5 array (x, y, width, height, score), an N×4 array, or nothing."""
    if isinstance(values, Detections):
        return values
    if values is None:
        return _NONE
    expected = "detections must be N×5 (x, y, width, height, score) or N×4"
    try:
        table = np.atleast_2d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}: {error}") from None
    if table.size == 0:
        return _NONE
    if table.ndim != 2 or table.shape[1] not in (4, 5):
        raise InputError(f"{expected}, but got shape {table.shape}")
    return Detections(table[:, :4], table[:, 4] if table.shape[1] == 5 else 1.0)
