"""A neural detector from an ONNX file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from mottrack.core.arrays import Image
from mottrack.core.classes import ClassNames
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.models import model_file
from mottrack.core.network import Network, Scaling
from mottrack.core.params import Params, param
from mottrack.detectors.base import Detector
from mottrack.detectors.onnx.classes import class_numbers, usual_names
from mottrack.detectors.onnx.geometry import PADDING, Placement, without_overlaps
from mottrack.detectors.onnx.head import Layout
from mottrack.detectors.onnx.recognition import Metadata, recognise
from mottrack.detectors.onnx.scaling import ScalingTrial


class OnnxParams(Params):
    model: str | None = param(None, "An ONNX file, or a name such as yolox-nano. It must be given.")
    classes: tuple[int | str, ...] | None = param(
        None,
        "Names or numbers of the classes to keep, or 'all'. Unset: 'person' if the model has it, else all.",
    )
    min_score: float = param(0.4, "Boxes that score less are dropped.", gt=0, le=1)
    overlap: float = param(
        0.45, "Of two boxes of one class with more IoU than this, the weaker is dropped.", gt=0, le=1
    )
    layout: Literal["auto", Layout] = param(
        "auto", "How to read the output; 'auto' tells by its shape and the model's metadata."
    )
    scaling: Literal["auto", Scaling] = param(
        "auto", "The channel order and range of the pixels that the model takes; 'auto' tries them out."
    )
    input_size: int | None = param(
        None,
        "Side of the input in pixels, if the model leaves it open. Unset: as its metadata says, else 640.",
        ge=32,
        le=4096,
    )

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
    """A YOLO, RT-DETR, RF-DETR or NanoDet model in an ONNX file, run by onnxruntime."""

    Params = OnnxParams
    params: OnnxParams

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        if not self.params.model:
            raise InputError(
                "the onnx detector needs a model file: give --model FILE, or the parameter 'model'; "
                "yolox-nano is fetched by that name"
            )
        self._path = model_file(self.params.model, "detection", self.note)
        with self._naming_the_model():
            self._network = Network(self._path, self.params.input_size)
            metadata = Metadata.of(self._network.metadata)
            given = None if self.params.scaling == "auto" else self.params.scaling
            blank = np.full((*self._network.size[::-1], 3), PADDING, np.uint8)
            outputs = self._network.run(blank, given or "rgb-1")
            layout = None if self.params.layout == "auto" else self.params.layout
            self._head = recognise(outputs, self._network.size, metadata, layout)
            self._head.read(outputs, 1.0)  # refuses scores that are no probabilities before any work
            self._names = metadata.names or usual_names(self._head.class_count)
            self._wanted = self._choose_classes()
        known = given or ("rgb-1" if metadata.task else None)  # all of Ultralytics' models take the same
        self._scaling = ScalingTrial((known,) if known else self._head.scalings, self._find_all)
        self._unwanted: set[int] = set()
        if self._head.rotated:
            self.note("the model's boxes are rotated; each is replaced by the upright box around it")
        if (batch := self._network.batch) > 1:
            self.note(f"the model takes {batch} images at once; exported with a batch of 1, it is faster")

    def find(self, frame: Frame) -> Detections:
        image = frame.image
        with self._naming_the_model():
            found = self._find_all(image, self._choose_scaling(frame), self.params.min_score)
        found = Detections(found.boxes, found.scores, found.classes, class_names=self._names)
        if self._wanted is None:
            return found
        assert found.classes is not None
        is_wanted = np.isin(found.classes, self._wanted)
        self._unwanted.update(found.classes[~is_wanted].tolist())
        return found.select(is_wanted)

    def _find_all(self, image: Image, scaling: Scaling, min_score: float) -> Detections:
        placed = Placement.of(image, self._network.size, self._head.fit)
        candidates = self._head.read(self._network.run(placed.image, scaling), min_score)
        return placed.in_frame(without_overlaps(candidates, self.params.overlap))

    def _choose_scaling(self, frame: Frame) -> Scaling:
        before = self._scaling.chosen
        self._scaling.see(frame.image)
        if (chosen := self._scaling.chosen) != before:
            self.note(
                f"the model does not work with the scaling '{before}', so it is fed '{chosen}' from frame "
                f"{frame.number} on; set 'scaling' to skip this trial"
            )
        if self._scaling.is_refuted:
            self.note("the model's boxes do not follow the objects; check its 'scaling' and its 'layout'")
        return chosen

    def _choose_classes(self) -> list[int] | None:
        wanted = self.params.classes
        if wanted is None and "person" in self._names and len(self._names) > 1:
            self.note("onnx keeps only the class 'person'; set 'classes' to other names, or to 'all'")
            wanted = ("person",)
        if not wanted or "all" in wanted:
            return None
        return class_numbers(wanted, self._names, self._head.class_count)

    def _classes_on_offer(self) -> ClassNames | None:
        names = self._names or [str(number) for number in range(self._head.class_count or 0)]
        kept = range(len(names)) if self._wanted is None else self._wanted
        return {number: names[number] for number in kept if number < len(names)} or None

    def _advice_on_nothing(self) -> str:
        if self._unwanted:
            names = dict(enumerate(self._names))
            seen = ", ".join(names.get(number, str(number)) for number in sorted(self._unwanted))
            return f"; it saw only classes that 'classes' leaves out: {seen}"
        return (
            f"; the model was read as {self._head.layout} and fed {self._scaling.chosen}, "
            "so try another 'layout' or 'scaling', or a lower 'min_score'"
        )

    @contextmanager
    def _naming_the_model(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, self._path) from None
