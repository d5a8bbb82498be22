"""What the heads of all detection models have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from math import ceil
from typing import Literal, TypeAlias

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.network import Outputs, Scaling

Layout: TypeAlias = Literal["yolox", "yolov5", "yolov8", "end-to-end", "detr", "nanodet"]
Fit: TypeAlias = Literal["top-left", "centred", "stretched"]
Size: TypeAlias = tuple[int, int]

_ROUNDING = 0.01  # a quantised sigmoid may pass 0 and 1 by this much
_SURE = 0.5


@dataclass(frozen=True)
class Candidates:
    """Detections in the pixels of the model's input. `angles` turn each box about its centre, in radians."""

    found: Detections
    angles: Floats | None = None


class Head(ABC):
    """How one kind of model wants its image, and how its outputs are read.

    `scalings` are those that models of this kind are known to take, the commonest first.
    """

    layout: Layout
    class_count: int | None = None
    fit: Fit = "centred"
    scalings: tuple[Scaling, ...] = ("rgb-1", "bgr-255", "imagenet")
    rotated = False

    @abstractmethod
    def read(self, outputs: Outputs, min_score: float) -> Candidates:
        """The candidates that reach `min_score`."""

    def _best_classes(self, by_class: Array, min_score: float) -> tuple[Array, Array, Array]:
        """The rows whose best class reaches `min_score`, that score, and that class."""
        if not are_fractions(by_class):
            raise self._misread("scores are not between 0 and 1")
        rows = np.flatnonzero(by_class.max(axis=1) >= min_score)
        return rows, by_class[rows].max(axis=1), by_class[rows].argmax(axis=1)

    def _candidates(
        self, boxes: Floats, scores: Array, classes: Array, angles: Floats | None = None
    ) -> Candidates:
        """Some exports give only zeros until they see an object, so every frame is checked."""
        sure = boxes[scores >= _SURE]
        if len(sure) and not (sure[:, 2:] > 1).all(axis=1).any():
            raise self._misread("boxes are a pixel wide at most")
        sound = np.isfinite(boxes).all(axis=1) & (boxes[:, 2:] > 0).all(axis=1)
        found = Detections(boxes[sound], scores[sound], classes[sound].round())
        return Candidates(found, None if angles is None else angles[sound])

    def _misread(self, cause: str) -> InputError:
        return InputError(f"read as {self.layout}, the model's {cause}; is it of another 'layout'?")


def are_fractions(values: Array) -> bool:
    """Whether all lie from 0 to 1, apart from NaN."""
    low, high = (extreme.reduce(values, axis=None, initial=0) for extreme in (np.fmin, np.fmax))
    return bool(low >= -_ROUNDING and high <= 1 + _ROUNDING)


def are_class_numbers(values: Array) -> bool:
    return bool(((values >= 0) & (values == values.round())).all())


def from_corners(corners: Array) -> Floats:
    """(left, top, right, bottom) to (left, top, width, height)."""
    corners = corners.astype(float)
    return np.hstack([corners[:, :2], corners[:, 2:4] - corners[:, :2]])


def first_table(outputs: Outputs) -> Array:
    """The first output, without its batch."""
    first = next(iter(outputs.values()))
    if first.ndim != 3 or len(first) != 1:
        raise unreadable(outputs)
    return first[0]


def unreadable(outputs: Outputs, cause: str = "") -> InputError:
    shapes = ", ".join("×".join(map(str, output.shape)) or "a number" for output in outputs.values())
    return InputError(
        f"this is not a detector that mottrack can read: its output is {shapes}{cause}. "
        "It reads the usual exports of YOLO, RT-DETR, RF-DETR and NanoDet; wrap any other in a function"
    )


@cache
def grid(size: Size, strides: tuple[int, ...]) -> Floats:
    """(column, row, stride) of every cell, in the order of a dense head's output."""
    levels = []
    for stride in strides:
        rows, columns = np.indices((ceil(size[1] / stride), ceil(size[0] / stride))).reshape(2, -1)
        levels.append(np.column_stack([columns, rows, np.full(len(rows), float(stride))]))
    return np.vstack(levels)


def strides_of(cells: float, size: Size) -> tuple[int, ...] | None:
    """The strides of the feature pyramid that has this many cells, if one does."""
    pyramids = ((8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32))
    return next((strides for strides in pyramids if len(grid(size, strides)) == cells), None)
