"""The parameters of `rbpf` and its baselines."""

from typing import Literal, Self

from pydantic import model_validator

from mottrack.appearance import APPEARANCE_MODELS
from mottrack.appearance.subspace import Subspace
from mottrack.core.params import param
from mottrack.trackers.particle.recovery import RecoveryParams

_shared = RecoveryParams.redeclare


class IvtParams(RecoveryParams):
    particles: int = _shared("particles", default=130, paper=600)
    appearance: str = _shared(
        "appearance", default="subspace", description="`subspace`, or a subclass of it as `module:Class`."
    )
    adaptation: float = _shared(
        "adaptation", default=1.0, description="How fast the target's colours are relearnt, a second."
    )
    carry: float = _shared("carry", default=0.3, tune=(0, 1))
    rounds: int = _shared("rounds", default=3)
    # The paper gives no deviations. At 25 frames a second, its preset has the position and angle of Ross et
    # al. on Dudek, and a fifth of their scale: with all of it, the box shrinks to a part of the face.
    box_momentum: float = _shared("box_momentum", paper=0.0)
    box_step: float = _shared("box_step", default=1.0, paper=0.3)
    box_growth: float = _shared("box_growth", default=0.05)
    box_turn: float = param(
        0.08, "From boxes: change of angle in a second, in radians.", paper=0.25, ge=0, le=3
    )
    box_righting: float = param(
        2.0, "From boxes: how fast the angle returns to 0, a second.", paper=0.0, ge=0
    )
    estimate: Literal["mean", "best"] = param(
        "mean", "From boxes: the weighted mean of the particles, or the heaviest.", paper="best"
    )
    noise_inflation: float = param(
        30.0, "Factor on the patch noise σ², since neighbouring values err together.", paper=1.0, ge=1
    )
    patch_spacing: float = param(
        0.05, "From detections: particles this close, in box sizes, share a patch.", paper=0.0, ge=0, le=0.25
    )
    anchor: float = param(
        0.45, "From boxes: weight of the first patch beside the subspace.", paper=0.0, ge=0, tune=(0, 1)
    )

    @model_validator(mode="after")
    def _check_subspace(self) -> Self:
        found = APPEARANCE_MODELS.load(self.appearance)
        if not (isinstance(found, type) and issubclass(found, Subspace)):
            raise ValueError(f"this tracker needs the appearance model 'subspace', not '{self.appearance}'")
        return self


class RbpfParams(IvtParams):
    coefficient_noise: float = param(
        0.03, "σ_a: the variance that a coefficient gains in a frame.", gt=0, tune=(0.005, 0.3)
    )
    coefficient_memory: float = param(
        0.8, "Share of a coefficient that is left after a frame.", paper=1.0, ge=0, le=1
    )
