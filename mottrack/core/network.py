"""An ONNX model that takes one image, run by onnxruntime."""

import mmap
import os
import re
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from mottrack.core.arrays import Array, Image
from mottrack.core.errors import InputError, import_extra
from mottrack.core.opencv import cv2

Scaling: TypeAlias = Literal["bgr-255", "rgb-255", "rgb-1", "imagenet", "imagenet-bgr"]
Outputs: TypeAlias = dict[str, Array]

_IMAGENET_MEAN = 255 * np.array([0.485, 0.456, 0.406], np.float32).reshape(3, 1, 1)  # red, green, blue
_IMAGENET_DEVIATION = 255 * np.array([0.229, 0.224, 0.225], np.float32).reshape(3, 1, 1)
_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16, "tensor(uint8)": np.uint8}
_SIZE_INPUT = "orig_target_sizes"  # RT-DETR and its heirs scale their boxes to this (width, height)
_FATAL_ONLY = 4  # errors reach the user as exceptions, so onnxruntime need not print them too
# Protobuf for the entry {"location": ...} of a tensor's external data, up to the length of the file's name.
_LOCATION = re.compile(rb"\x0a\x08location\x12([\x80-\xff]?)([\x00-\x7f])")


class Network:
    """`size` is the input's (width, height): the model's own, or `free_size` where it leaves that open.

    Without a `free_size`, an open side is the one that the metadata names, or else 640. `batch` is how many
    images the model insists on.
    """

    def __init__(self, path: Path, free_size: int | None = None) -> None:
        self._session = _load(path)
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
        inputs = self._session.get_inputs()
        images = [one for one in inputs if one.name != _SIZE_INPUT]
        if len(images) != 1 or len(images[0].shape) != 4 or images[0].type not in _INPUT_TYPES:
            taken = ", ".join(f"{one.name} {one.type} {one.shape}" for one in inputs) or "nothing"
            raise InputError(f"the model must take one image as 1×3×height×width, but it takes {taken}")
        self._input, self._type = images[0].name, _INPUT_TYPES[images[0].type]
        self._takes_size = len(inputs) > 1
        shape = [side if isinstance(side, int) and side > 0 else None for side in images[0].shape]
        self._channels_last = shape[3] == 3 and shape[1] != 3
        self._grey = shape[1] == 1 and self.metadata.get("channels") == "1"
        height, width = shape[1:3] if self._channels_last else shape[2:]
        free_width, free_height = (free_size, free_size) if free_size else _trained_size(self.metadata)
        self.size = width or free_width, height or free_height
        self.batch = shape[0] or 1

    def run(self, image: Image, scaling: Scaling) -> Outputs:
        """Each output by name, in the model's order, for a BGR image of the input's size as a batch of 1."""
        planes = _planes(image, scaling, self._grey, whole_numbers=self._type is np.uint8)
        pixels = np.ascontiguousarray(
            planes.transpose(1, 2, 0) if self._channels_last else planes, self._type
        )
        feed = {self._input: pixels[None] if self.batch == 1 else np.stack([pixels] * self.batch)}
        if self._takes_size:
            feed[_SIZE_INPUT] = np.array([self.size] * self.batch, np.int64)
        try:
            results = self._session.run(None, feed)
        except Exception as error:  # onnxruntime's errors share no narrower base
            raise InputError(
                f"the model fails on one {self.size[0]}×{self.size[1]} colour image: {error}"
            ) from None
        outputs = {}
        for declared, result in zip(self._session.get_outputs(), results, strict=True):
            if not isinstance(result, np.ndarray) or result.dtype.kind not in "biuf":
                raise InputError(f"the model's output '{declared.name}' is not a tensor of numbers")
            outputs[declared.name] = result[:1] if result.shape[:1] == (self.batch,) else result
        return outputs


def weight_files(model: Path) -> list[Path]:
    """The side files in which a model says that it keeps weights. Searching spares us the `onnx` package."""
    if not model.stat().st_size:
        return []
    names = set()
    with model.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for (low, high), start in [(found.groups(), found.end()) for found in _LOCATION.finditer(data)]:
            length = (low[0] & 127) + (high[0] << 7) if low else high[0]
            names.add(os.fsdecode(data[start : start + length]))
    return [model.parent / name for name in sorted(names)]


def _planes(image: Image, scaling: Scaling, grey: bool, *, whole_numbers: bool) -> Array:
    """Channels × height × width. A model that takes whole numbers scales them itself."""
    planes = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)[None] if grey else image.transpose(2, 0, 1)[::-1]
    if not whole_numbers:
        planes = np.ascontiguousarray(planes, np.float32)
        if scaling == "rgb-1":
            planes /= 255
        elif scaling.startswith("imagenet"):
            planes = (planes - _IMAGENET_MEAN[: len(planes)]) / _IMAGENET_DEVIATION[: len(planes)]
    return planes[::-1] if "bgr" in scaling else planes


def _trained_size(metadata: dict[str, str]) -> tuple[int, int]:
    """Ultralytics writes [height, width]."""
    stated = re.fullmatch(r"[\[(]([1-9]\d{1,3}), *([1-9]\d{1,3})[\])]", metadata.get("imgsz", ""))
    return (int(stated[2]), int(stated[1])) if stated else (640, 640)


def _load(path: Path) -> Any:
    if not path.is_file():
        raise InputError(
            "the model is a folder, not a file" if path.is_dir() else "the model file does not exist"
        )
    if path.suffix.lower() in (".pt", ".pth"):
        raise InputError("this is a PyTorch checkpoint; export it to ONNX first")
    runtime = import_extra("onnxruntime", "onnx")
    options = runtime.SessionOptions()
    options.log_severity_level = _FATAL_ONLY
    options.intra_op_num_threads = max(cv2.getNumThreads(), 1)
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # the tracker needs the cores
    providers = [one for one in runtime.get_available_providers() if one.startswith(("CUDA", "CPU"))]
    try:
        return runtime.InferenceSession(str(path), options, providers=providers)
    except Exception as error:
        if missing := [file for file in weight_files(path) if not file.is_file()]:
            raise InputError(f"the model keeps its weights in '{missing[0]}', which is missing") from None
        raise InputError(f"this is not an ONNX model that can be loaded: {str(error).strip()}") from None
