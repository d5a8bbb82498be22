"""The parameters of `spa`."""

from typing import Literal

from mottrack.core.params import param
from mottrack.trackers.particle.params import ParticleParams


class SpaParams(ParticleParams):
    particles: int = ParticleParams.redeclare("particles", default=200)
    appearance: str = ParticleParams.redeclare("appearance", default="template")
    adaptation: float = ParticleParams.redeclare(
        "adaptation",
        default=1.0,
        paper=0.36,
        description="How fast a target's appearance model follows its looks, a second.",
    )
    segmentation: Literal["spa", "kmeans", "none"] = param(
        "spa", "How the foreground is divided among the targets."
    )
    sigma: float = param(
        0.12, "Width of the likelihood exp(−d²/2σ²) of an appearance distance d.", gt=0, tune=(0.05, 0.3)
    )
    target_size: float = param(
        48.0,
        "Frames are shrunk until the typical box has about this size (root of its area, in pixels).",
        ge=16,
    )
    finest_spacing: float = param(
        4.0, "Pixels between skeleton points where the flow is steep.", ge=2, le=100
    )
    widest_spacing: float = param(
        10.0, "Pixels between skeleton points where the flow is flat.", paper=20.0, ge=2, le=100
    )
    match_space_sigma: float = param(4.0, "Eq. 2: deviation in space, in pixels.", paper=8.0, gt=0)
    match_colour_sigma: float = param(40.0, "Eq. 2: deviation in RGB.", gt=0)
    match_along_flow: bool = param(
        True, "Match a point where its flow takes it, and not where it was.", paper=False
    )
    shape_cue: bool = param(
        True, "Assign points by the template's shape and colours in place of eq. 7.", paper=False
    )
    point_memory: float = param(
        1.5,
        "Log odds in favour of the target that a point had one frame before.",
        paper=0.0,
        ge=0,
        tune=(0, 4),
    )
    strangers: bool = param(True, "Leave foreground that fits no target unassigned.", paper=False)
    flow_motion: bool = param(True, "Correct a target's velocity by the flow of its pixels.", paper=False)
