"""The parameters of `spa`. Pixels are those of the frame after it is shrunk to `target_size`."""

from typing import Literal, Self

from pydantic import model_validator

from mottrack.core.params import param
from mottrack.trackers.particle.params import ParticleParams


class SpaParams(ParticleParams):
    particles: int = ParticleParams.redeclare("particles", default=200)
    appearance: str = ParticleParams.redeclare("appearance", default="template")
    adaptation: float = ParticleParams.redeclare(
        "adaptation",
        default=1.5,
        paper=0.36,
        description="How fast a target's model is replaced, a second; 0.36 is 0.95 a frame at 7 fps.",
    )
    carry: float = ParticleParams.redeclare("carry", default=20.0, tune=(0, 30))
    undetected_adaptation: float = param(
        0.25,
        "The share of that rate which applies when no detection vouches for the box.",
        paper=1.0,
        ge=0,
        le=1,
    )
    anchor: float = param(
        0.7, "How far towards the detection a model learns, so that it cannot drift.", paper=0.0, ge=0, le=1
    )
    sigma: float = param(
        0.16, "From detections: width of the likelihood exp(−d²/2σ²) of a distance d.", gt=0, tune=(0.08, 0.3)
    )
    box_sigma: float = param(0.09, "From boxes: as `sigma`.", gt=0, tune=(0.04, 0.2))
    box_acceleration: float = param(1.5, "From boxes: as `acceleration`.", ge=0, tune=(0.5, 6))
    segmentation: Literal["spa", "kmeans", "none"] = param(
        "spa", "How the foreground is divided among the targets; with `none` all of it is everyone's."
    )
    target_size: float = param(
        48.0, "Frames are shrunk until the root of the typical box's area is about this many pixels.", ge=16
    )
    flow: Literal["dis", "variational"] = param(
        "dis", "The optical flow: dense inverse search, or coarse-to-fine variational flow as in the paper."
    )
    finest_spacing: float = param(
        4.0, "Pixels between skeleton points where the flow is steep.", ge=2, le=100
    )
    widest_spacing: float = param(
        10.0, "Pixels between skeleton points where the flow is flat.", paper=20.0, ge=2, le=100
    )
    match_along_flow: bool = param(
        True, "Match a point where its flow takes it, not where it was.", paper=False
    )
    shape_cue: bool = param(
        True, "Assign points by the template's shape and colours in place of eq. 7.", paper=False
    )
    point_memory: float = param(
        1.5, "Log odds in favour of the target that a point had a frame before.", paper=0.0, ge=0, tune=(0, 4)
    )
    floors: bool = param(True, "Give the likelihoods of eq. 6 and 8 floors, so that neither cue has a veto.")
    depth_order: bool = param(True, "Take the box that ends lower to be in front.", paper=False)
    strangers: bool = param(True, "Leave foreground that fits no target unassigned.", paper=False)
    heal_ghosts: bool = param(
        True, "Use the boxes to keep targets, and their ghosts, out of the background.", paper=False
    )
    pixel_evidence: bool = param(
        True, "Doubt a track that owns no pixels, and keep an undetected one that does.", paper=False
    )
    fit_boxes: bool = param(True, "Draw each box towards the outline of its target's pixels.", paper=False)
    only_in_sight: bool = param(
        False, "Leave out targets that are cut by the picture's edge, or are mostly behind another."
    )

    @model_validator(mode="after")
    def _check_spacing(self) -> Self:
        if self.finest_spacing > self.widest_spacing:
            raise ValueError(f"finest_spacing must not exceed widest_spacing ({self.widest_spacing:g})")
        return self
