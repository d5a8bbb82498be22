"""The heads of detection transformers, which give a row for each query and see a stretched image."""

import numpy as np
from scipy.special import expit

from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.network import Outputs, Scaling
from mottrack.detectors.onnx.head import (
    Candidates,
    Head,
    Size,
    are_class_numbers,
    first_table,
    from_corners,
)


class _QueryHead(Head):
    layout = "detr"
    fit = "stretched"
    scalings: tuple[Scaling, ...] = ("rgb-1", "imagenet")

    def __init__(self, size: Size) -> None:
        self._size = size

    def _in_pixels(self, fractions: Array) -> Floats:
        return from_centre_form(fractions[:, :4].astype(float) * np.tile(self._size, 2))


class TableHead(_QueryHead):
    """Ultralytics' RT-DETR: centre and size as fractions, then a score a class, or else score and class."""

    def __init__(self, trial: Array, size: Size, named_classes: int) -> None:
        super().__init__(size)
        self._has_class_column = trial.shape[1] == 6 and are_class_numbers(trial[:, 5])
        self.class_count = (named_classes or None) if self._has_class_column else trial.shape[1] - 4

    def read(self, outputs: Outputs, min_score: float) -> Candidates:
        table = first_table(outputs)
        rows, scores, classes = self._best_classes(
            table[:, 4:5] if self._has_class_column else table[:, 4:], min_score
        )
        classes = table[rows, 5] if self._has_class_column else classes
        return self._candidates(self._in_pixels(table[rows]), scores, classes)


class DeployedHead(_QueryHead):
    """RT-DETR, D-FINE and DEIM from their authors' scripts: `labels`, `boxes` as corners, and `scores`."""

    @staticmethod
    def fits(outputs: Outputs) -> bool:
        if not outputs.keys() >= {"labels", "boxes", "scores"}:
            return False
        shape = outputs["scores"].shape
        return len(shape) == 2 and outputs["labels"].shape == shape and outputs["boxes"].shape == (*shape, 4)

    def read(self, outputs: Outputs, min_score: float) -> Candidates:
        rows, scores, _ = self._best_classes(outputs["scores"][0, :, None], min_score)
        return self._candidates(from_corners(outputs["boxes"][0, rows]), scores, outputs["labels"][0, rows])


class LogitHead(_QueryHead):
    """RF-DETR: `dets` with centre and size as fractions, and `labels` with a logit a class."""

    scalings = ("imagenet", "rgb-1")

    def __init__(self, trial: Outputs, size: Size) -> None:
        super().__init__(size)
        self.class_count = trial["labels"].shape[2]

    @staticmethod
    def fits(outputs: Outputs) -> bool:
        if not outputs.keys() >= {"dets", "labels"}:
            return False
        return outputs["labels"].ndim == 3 and outputs["dets"].shape == (*outputs["labels"].shape[:2], 4)

    def read(self, outputs: Outputs, min_score: float) -> Candidates:
        rows, scores, classes = self._best_classes(expit(outputs["labels"][0]), min_score)
        return self._candidates(self._in_pixels(outputs["dets"][0, rows]), scores, classes)
