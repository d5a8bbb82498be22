"""A neural detector of the YOLO family, from an ONNX file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from mottrack.core.arrays import Image
from mottrack.core.boxes import areas
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.network import Network
from mottrack.core.opencv import cv2
from mottrack.core.params import Params, param
from mottrack.detectors.base import Detector
from mottrack.detectors.onnx.classes import COCO_NAMES, class_numbers, stored_names
from mottrack.detectors.onnx.yolo import recognise

_PADDING = 114  # the grey that these models were trained with


class OnnxParams(Params):
    model: str | None = param(None, "The ONNX file. It must be given.")
    classes: tuple[int | str, ...] | None = param(
        None,
        "Names or numbers of the classes to keep, or 'all'. Unset: 'person' if the model has it, else all.",
    )
    min_score: float = param(0.4, "Boxes that score less are dropped.", gt=0, le=1)
    overlap: float = param(
        0.45, "Of two boxes of one class with more IoU than this, the weaker is dropped.", gt=0, le=1
    )
    layout: Literal["auto", "yolox", "yolov5", "yolov8", "end-to-end"] = param(
        "auto", "How to read the output; 'auto' tells by its shape."
    )
    input_size: int = param(640, "Side of the input in pixels, if the model leaves it open.", ge=32, le=4096)

    @field_validator("model", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, Path) else value

    @field_validator("classes", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [name.strip() for name in value.split(",")]
        return [value] if isinstance(value, int) else value


class Onnx(Detector):
    """A YOLOX, YOLOv5 or YOLOv8-style model in an ONNX file, run by onnxruntime."""

    Params = OnnxParams
    params: OnnxParams

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        if not self.params.model:
            raise InputError(
                "the onnx detector needs a model file: give --model FILE, or the parameter 'model'"
            )
        self._path = Path(self.params.model).expanduser()
        with self._naming_the_model():
            self._network = Network(self._path, self.params.input_size)
            names = stored_names(self._network.metadata)
            width, height = self._network.size
            trial = self._network.run(np.full((height, width, 3), _PADDING, np.uint8), unit_rgb=True)
            family = None if self.params.layout == "auto" else self.params.layout
            self._layout = recognise(trial, self._network.size, len(names), family)
            self._layout.read(trial, 1.0)  # refuses scores that are no probabilities before any work
            self._wanted = self._choose_classes(names)

    def find(self, frame: Frame) -> Detections:
        is_yolox = self._layout.family == "yolox"
        image, scale, corner = letterbox(frame.image, self._network.size, centred=not is_yolox)
        with self._naming_the_model():
            found = self._layout.read(self._network.run(image, unit_rgb=not is_yolox), self.params.min_score)
        assert found.classes is not None
        if self._wanted is not None:
            found = found.select(np.isin(found.classes, self._wanted))
        return _in_frame(_suppress_overlaps(found, self.params.overlap), scale, corner, frame.image.shape)

    def _choose_classes(self, names: list[str]) -> list[int] | None:
        count, wanted = self._layout.class_count, self.params.classes
        names = names or (COCO_NAMES if count == len(COCO_NAMES) else [])
        if wanted is None and "person" in names and len(names) > 1:
            self.note("onnx keeps only the class 'person'; set 'classes' to other names, or to 'all'")
            wanted = ("person",)
        return None if not wanted or "all" in wanted else class_numbers(wanted, names, count)

    @contextmanager
    def _naming_the_model(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, self._path) from None


def letterbox(image: Image, size: tuple[int, int], *, centred: bool) -> tuple[Image, float, tuple[int, int]]:
    """The image scaled to fit `size` and padded, with that scale and the position of its corner."""
    height, width = image.shape[:2]
    scale = min(size[0] / width, size[1] / height)
    width, height = max(round(width * scale), 1), max(round(height * scale), 1)
    left, top = ((size[0] - width) // 2, (size[1] - height) // 2) if centred else (0, 0)
    canvas = np.full((size[1], size[0], 3), _PADDING, np.uint8)
    canvas[top : top + height, left : left + width] = cv2.resize(image, (width, height))
    return canvas, scale, (left, top)


def _suppress_overlaps(found: Detections, overlap: float) -> Detections:
    if not found:
        return found
    return found.select(
        np.asarray(cv2.dnn.NMSBoxesBatched(found.boxes, found.scores, found.classes, 0, overlap), int)
    )


def _in_frame(found: Detections, scale: float, corner: tuple[int, int], shape: tuple[int, ...]) -> Detections:
    """Boxes on the letterboxed input as boxes on the frame, clipped to it."""
    first, last = (
        ((point - corner) / scale).clip(0, (shape[1], shape[0]))
        for point in (found.boxes[:, :2], found.boxes[:, :2] + found.boxes[:, 2:])
    )
    boxes = np.hstack([first, last - first])
    return Detections(boxes, found.scores, found.classes).select(areas(boxes) > 0)
