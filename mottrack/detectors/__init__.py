"""The detectors, by name."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from mottrack.core.errors import InputError
from mottrack.core.registry import Registry
from mottrack.core.tracks import Tracks
from mottrack.detectors.base import Detector, FunctionDetector

DETECTORS = Registry(
    "detector",
    "mottrack.detectors",
    {
        "background": "mottrack.detectors.background.detector:Background",
        "onnx": "mottrack.detectors.onnx.detector:Onnx",
        "oracle": "mottrack.detectors.oracle:Oracle",
    },
)


def create_detector(
    detector: str | Callable[..., Any], /, *, truth: Tracks | None = None, **params: Any
) -> Detector:
    """A detector for one sequence: by name, as `module:name`, or from a class or a function.

    A function is called as `function(image, **params)` and returns N×5 (x, y, width, height, score).
    `truth` goes to the oracle and to no other detector.
    """
    found = DETECTORS.load(detector) if isinstance(detector, str) else detector
    label = f"detector '{detector if isinstance(detector, str) else getattr(found, '__name__', found)}'"
    if isinstance(found, type) and issubclass(found, Detector):
        found.Params.parse(params, label)
        return found(**params, **({"truth": truth} if detector == "oracle" else {}))
    if isinstance(found, type) or not callable(found):
        raise InputError(f"{label} must be a function of an image, or a subclass of mottrack.Detector")
    try:
        with suppress(ValueError):  # compiled functions have no signature
            inspect.signature(found).bind(None, **params)
    except TypeError as error:
        raise InputError(f"{label} cannot be called with an image and these parameters: {error}") from None
    return FunctionDetector(found, params)
