"""An ONNX model that takes one image, run by onnxruntime."""

from pathlib import Path
from typing import Any

import numpy as np

from mottrack.core.arrays import Array, Image
from mottrack.core.errors import InputError, import_extra
from mottrack.core.opencv import cv2

_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16, "tensor(uint8)": np.uint8}
_FATAL_ONLY = 4  # errors reach the user as exceptions, so onnxruntime need not print them too


class Network:
    """`size` is the input's (width, height): the model's own, or `free_size` where it leaves that open."""

    def __init__(self, path: Path, free_size: int) -> None:
        self._session = _load(path)
        inputs = self._session.get_inputs()
        shape = inputs[0].shape if len(inputs) == 1 else []
        self._channels_last = len(shape) == 4 and shape[3] == 3 and shape[1] != 3
        if len(shape) != 4 or inputs[0].type not in _INPUT_TYPES:
            taken = ", ".join(f"{one.name} {one.type} {one.shape}" for one in inputs) or "nothing"
            raise InputError(
                f"a detector must take one image as 1×3×height×width, but this model takes {taken}"
            )
        self._input, self._type = inputs[0].name, _INPUT_TYPES[inputs[0].type]
        height, width = (
            side if isinstance(side, int) and side > 0 else free_size
            for side in (shape[1:3] if self._channels_last else shape[2:])
        )
        self.size = width, height
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map

    def run(self, image: Image, *, unit_rgb: bool) -> Array:
        """The first output for a BGR image of the input's size, fed as it is or as RGB from 0 to 1."""
        pixels = image[..., ::-1] if unit_rgb else image
        batch = np.ascontiguousarray(pixels if self._channels_last else pixels.transpose(2, 0, 1), self._type)
        if unit_rgb and self._type is not np.uint8:
            batch /= 255
        try:
            return self._session.run(None, {self._input: batch[None]})[0]
        except Exception as error:  # onnxruntime's errors share no narrower base
            raise InputError(
                f"the model fails on one {self.size[0]}×{self.size[1]} colour image: {error}"
            ) from None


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
        raise InputError(f"this is not an ONNX model that can be loaded: {str(error).strip()}") from None
