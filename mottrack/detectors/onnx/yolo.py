"""The output layouts of the YOLO family: telling them apart by shape, and reading each as boxes."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError

Family = Literal["yolox", "yolov5", "yolov8", "end-to-end"]

_STRIDE_SETS = ((8, 16, 32), (8, 16, 32, 64))
_ANCHORS_PER_CELL = 3  # in YOLOv5 and v7
_COCO_CLASSES = 80
_LARGEST_OFFSET = 16  # undecoded centres are offsets of a few cells; decoded ones span the image
_BEFORE_CLASSES = {"yolox": 5, "yolov5": 5, "yolov8": 4}


@dataclass(frozen=True)
class Layout:
    """How to read a model's output. `strides` is set when boxes are still relative to their grid cells."""

    family: Family
    size: tuple[int, int]
    transposed: bool
    class_count: int | None
    strides: tuple[int, ...] | None

    def read(self, output: Array, min_score: float) -> Detections:
        """The candidates that reach `min_score`, in the pixels of the model's input."""
        rows = _table(output).T if self.transposed else _table(output)
        by_class = self._class_scores(rows)
        chosen = np.flatnonzero(by_class.max(axis=1) >= min_score)
        found, scores = rows[chosen].astype(float), by_class[chosen]
        if self.family == "end-to-end":
            boxes, classes = np.hstack([found[:, :2], found[:, 2:4] - found[:, :2]]), found[:, 5].round()
        else:
            boxes, classes = from_centre_form(self._decoded(found[:, :4], chosen)), scores.argmax(axis=1)
        sound = np.isfinite(boxes).all(axis=1) & (boxes[:, 2:] > 0).all(axis=1)
        return Detections(boxes[sound], scores.max(axis=1)[sound], classes[sound])

    def _class_scores(self, rows: Array) -> Array:
        if self.class_count is None:
            scores = rows[:, 4:5]
        else:
            scores = rows[:, _BEFORE_CLASSES[self.family] :][:, : self.class_count]
            scores = scores if self.family == "yolov8" else scores * rows[:, 4:5]
        if scores.min(initial=0) < -0.01 or scores.max(initial=0) > 1.01:
            raise InputError(f"read as {self.family}, the model's scores are not between 0 and 1")
        return scores

    def _decoded(self, states: Floats, rows: Array) -> Floats:
        if self.strides is None:
            return states
        cells = _grid(self.size, self.strides)[rows]
        return np.hstack([states[:, :2] + cells[:, :2], np.exp(states[:, 2:].clip(max=20))]) * cells[:, 2:]


def recognise(
    output: Array, size: tuple[int, int], named_classes: int, family: Family | None = None
) -> Layout:
    """The layout of a model that gave `output` for an input of this (width, height).

    `named_classes` is how many class names the model carries, or 0. `family` overrides the guess.
    """
    table = _table(output)
    transposed = _has_boxes_in_columns(table.shape, size, named_classes or _COCO_CLASSES)
    rows = table.T if transposed else table
    strides = next((one for one in _STRIDE_SETS if len(_grid(size, one)) == len(rows)), None)
    family = family or _guess_family(rows, size, transposed, named_classes or _COCO_CLASSES)
    if rows.shape[1] <= _BEFORE_CLASSES.get(family, 5):
        raise InputError(_unsuitable(output))
    classes = None if family == "end-to-end" else rows.shape[1] - _BEFORE_CLASSES[family]
    if classes and named_classes:
        classes = min(classes, named_classes)  # mask and pose models add columns after the classes
    undecoded = family == "yolox" and np.abs(rows[:, :2]).max(initial=0) < _LARGEST_OFFSET
    return Layout(family, size, transposed, classes, strides if undecoded else None)


def _table(output: Array) -> Array:
    if not isinstance(output, np.ndarray) or output.ndim != 3 or len(output) != 1:
        raise InputError(_unsuitable(output))
    return output[0]


def _unsuitable(output: Array) -> str:
    shape = "×".join(map(str, np.shape(output)))
    return (
        f"this is not a detector of the YOLO family: its output is {shape}, but should be "
        "1×N×(5 + classes) as in YOLOX and YOLOv5, 1×(4 + classes)×N as in YOLOv8, or 1×N×6"
    )


def _anchors_per_cell(candidates: int, size: tuple[int, int]) -> int:
    """1 or 3 if there is that many candidates for each grid cell, else 0."""
    cells = [len(_grid(size, strides)) for strides in _STRIDE_SETS]
    return next((each for each in (1, _ANCHORS_PER_CELL) if candidates / each in cells), 0)


def _has_boxes_in_columns(shape: tuple[int, ...], size: tuple[int, int], classes: int) -> bool:
    """Each clue is weaker than the one before: the number of classes, the grid, the longer side."""
    height, width = shape
    if width == 5 + classes:
        return False
    if width < 5:
        return height == 4 + classes
    if bool(_anchors_per_cell(height, size)) != bool(_anchors_per_cell(width, size)):
        return bool(_anchors_per_cell(width, size))
    return height == 4 + classes or 5 <= height < width


def _guess_family(rows: Array, size: tuple[int, int], transposed: bool, classes: int) -> Family:
    anchors = _anchors_per_cell(len(rows), size)
    if transposed or (anchors != _ANCHORS_PER_CELL and rows.shape[1] == 4 + classes and anchors):
        return "yolov8"
    if anchors:
        return "yolox" if anchors == 1 else "yolov5"
    has_corners = (
        rows.shape[1] == 6 and (rows[:, 5] % 1 == 0).all() and (rows[:, 2:4] >= rows[:, :2]).mean() > 0.9
    )
    return "end-to-end" if has_corners else "yolov5"


@cache
def _grid(size: tuple[int, int], strides: tuple[int, ...]) -> Floats:
    """(column, row, stride) of every cell, in the order of the output."""
    width, height = size
    cells = [(x, y, step) for step in strides for y in range(height // step) for x in range(width // step)]
    return np.array(cells, float).reshape(-1, 3)
