"""The heads of the YOLO family. Masks and keypoints, which follow in further columns, are passed over."""

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.network import Outputs
from mottrack.detectors.onnx.head import (
    Candidates,
    Head,
    Layout,
    Size,
    first_table,
    from_corners,
    grid,
    strides_of,
)

_LARGEST_OFFSET = 16  # undecoded centres are offsets of a few cells; decoded ones span the image


class DenseHead(Head):
    """Candidates for every grid cell: centre and size, objectness before YOLOv8, and a score a class.

    `trial` is one output with a candidate a row. A rotated box has its angle in the last column.
    """

    def __init__(
        self, layout: Layout, trial: Array, size: Size, named_classes: int, *, transposed: bool, rotated: bool
    ) -> None:
        self.layout, self.rotated, self._transposed = layout, rotated, transposed
        self._first_class = 4 if layout == "yolov8" else 5
        columns = trial.shape[1] - self._first_class - rotated
        self.class_count = min(columns, named_classes or columns)
        self._cells = None
        if layout == "yolox":
            # YOLOX itself, ByteTrack's and other early YOLOX models, and YOLOv6 all give this shape.
            self.fit, self.scalings = "top-left", ("bgr-255", "imagenet", "rgb-1")
            strides = strides_of(len(trial), size)
            if strides and np.abs(trial[:, :2]).max() < _LARGEST_OFFSET:
                self._cells = grid(size, strides)

    def read(self, outputs: Outputs, min_score: float) -> Candidates:
        table = first_table(outputs).T if self._transposed else first_table(outputs)
        by_class = table[:, self._first_class :][:, : self.class_count]
        if self.layout != "yolov8":
            by_class = by_class * table[:, 4:5]
        rows, scores, classes = self._best_classes(by_class, min_score)
        chosen = table[rows].astype(float)
        boxes = from_centre_form(self._decoded(chosen[:, :4], rows))
        return self._candidates(boxes, scores, classes, chosen[:, -1] if self.rotated else None)

    def _decoded(self, states: Floats, rows: Array) -> Floats:
        if self._cells is None:
            return states
        cells = self._cells[rows]
        return np.hstack([states[:, :2] + cells[:, :2], np.exp(states[:, 2:].clip(max=20))]) * cells[:, 2:]


class EndToEndHead(Head):
    """A row an object: corners, score, class. A rotated box has centre and size, and then its angle."""

    layout = "end-to-end"

    def __init__(self, named_classes: int, *, transposed: bool, rotated: bool) -> None:
        self.class_count, self.rotated, self._transposed = named_classes or None, rotated, transposed

    def read(self, outputs: Outputs, min_score: float) -> Candidates:
        table = first_table(outputs).T if self._transposed else first_table(outputs)
        rows, scores, _ = self._best_classes(table[:, 4:5], min_score)
        chosen = table[rows].astype(float)
        if self.rotated:
            return self._candidates(from_centre_form(chosen), scores, chosen[:, 5], chosen[:, -1])
        return self._candidates(from_corners(chosen), scores, chosen[:, 5])
