"""The parameters that every particle tracker has."""

from typing import Any, Self

from pydantic import model_validator

from mottrack.appearance import APPEARANCE_MODELS
from mottrack.core.params import Params, param


class ParticleParams(Params):
    particles: int = param(400, "Particles for each target.", ge=2, le=100_000)
    appearance: str = param("histogram", "The appearance model: a name or `module:Class`.")
    appearance_params: dict[str, Any] = param({}, "The appearance model's parameters.")
    adaptation: float = param(
        4.0,
        "How fast a detected target's reference follows its looks, a second.",
        paper=0.0,
        ge=0,
        tune=(0, 8),
    )
    camera_motion: bool = param(True, "Move the particles with the camera.", paper=False)
    acceleration: float = param(
        0.38, "From detections: change of velocity in a second, in box sizes a second.", ge=0, tune=(0.1, 1.5)
    )
    adapt_motion: bool = param(True, "From detections: raise `acceleration` when the targets outrun it.")
    jitter: float = param(
        0.09, "From detections: drift of position in a second, in box sizes.", ge=0, tune=(0.02, 0.3)
    )
    detection_noise: float = param(
        0.08, "Error of a detection's centre, in box sizes.", gt=0, tune=(0.04, 0.2)
    )
    confirmation: float = param(
        2.5,
        "Evidence (log odds) that a track needs to be shown; higher gives fewer false tracks.",
        tune=(0, 5),
    )
    coast_seconds: float = param(
        0.45, "How long a well-founded track is shown without a detection.", ge=0, tune=(0, 1.5)
    )
    memory_seconds: float = param(3.0, "How long a lost track can get its id back.", ge=0, tune=(0.5, 6))

    @model_validator(mode="after")
    def _check_appearance(self) -> Self:
        APPEARANCE_MODELS.check(self.appearance, self.appearance_arguments())
        return self

    def appearance_arguments(self) -> dict[str, Any]:
        """The appearance model's parameters, under this tracker's preset."""
        return {"preset": self.preset} | self.appearance_params
