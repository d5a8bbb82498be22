"""The appearance models, by name."""

from typing import Any

from mottrack.appearance.base import AppearanceModel
from mottrack.core.errors import InputError
from mottrack.core.registry import Registry

APPEARANCE_MODELS = Registry(
    "appearance model",
    "mottrack.appearance",
    {
        "histogram": "mottrack.appearance.histogram:ColourHistogram",
        "kernel-histogram": "mottrack.appearance.kernel_histogram:KernelHistogram",
        "rgb-hog-lbp": "mottrack.appearance.descriptor:RgbHogLbp",
        "subspace": "mottrack.appearance.subspace:Subspace",
        "template": "mottrack.appearance.template:ProbabilisticTemplate",
    },
)


def create_appearance(name: str, **params: Any) -> AppearanceModel:
    """An appearance model by built-in name, entry point or `module:Class`."""
    found = APPEARANCE_MODELS.load(name)
    if not (isinstance(found, type) and issubclass(found, AppearanceModel)):
        raise InputError(f"appearance model '{name}' must be a subclass of mottrack.AppearanceModel")
    APPEARANCE_MODELS.check(name, params)
    return found(**params)
