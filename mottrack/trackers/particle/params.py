"""The parameters that every particle tracker has."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from mottrack.appearance import APPEARANCE_MODELS
from mottrack.core.params import param
from mottrack.trackers.evidence.embeddings import ReidParams
from mottrack.trackers.evidence.kalman import Dynamics
from mottrack.trackers.evidence.motion import WALKERS, Motion

_WALKERS_ACCELERATION = 0.38


class ParticleParams(ReidParams):
    particles: int = param(400, "Particles for each target.", ge=2, le=100_000)
    appearance: str = param("histogram", "The appearance model: a name or `module:Class`.")
    appearance_params: dict[str, Any] = param({}, "The appearance model's parameters.")
    adaptation: float = param(
        4.0,
        "How fast a detected target's reference follows its appearance, a second.",
        paper=0.0,
        ge=0,
        tune=(0, 8),
    )
    carry: float = param(
        4.0,
        "On frames that the detector skips: the exponent of the likelihood, a second. 0 leaves motion alone.",
        ge=0,
        tune=(0, 12),
    )
    camera_motion: bool = param(True, "Move the particles with the camera.", paper=False)
    acceleration: float | None = param(
        None,
        "From detections: the least change of velocity in a second, in box sizes a second.",
        ge=0,
        tune=(0.1, 1.5),
    )
    adapt_motion: bool = param(
        True, "From detections: measure the motion and the noise on the footage, and for each target."
    )
    jitter: float | None = param(
        None,
        "From detections: drift of position in a second, in box sizes, in place of the measured one.",
        ge=0,
        tune=(0.02, 0.3),
    )
    detection_noise: float | None = param(
        None,
        "Error of a detection's centre, in box sizes, in place of the measured one.",
        gt=0,
        tune=(0.02, 0.2),
    )
    guided: bool = param(
        True,
        "From detections: carry the particles to their detection; otherwise weigh them by it.",
        paper=False,
    )
    probe: bool = param(
        True,
        "Read a guided cloud's pixels at nine places and interpolate, not at each particle.",
        paper=False,
    )
    match_colours: bool = param(True, "Heed colours, or your `appearance`, in matching detections to tracks.")
    calibrate: bool = param(True, "Doubt the scores at which boxes flicker on this footage.")
    size_prior: bool = param(True, "Doubt new or weak boxes of the wrong size for their place in the image.")
    doubt_doubles: bool = param(True, "Doubt boxes that overlap a stronger one.")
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

    @property
    def is_guided(self) -> bool:
        return self.guided

    def dynamics(self, measured: Motion) -> Dynamics:
        """The filters' motion: what was measured, or else a walker's, with whatever these parameters fix."""
        dynamics = Dynamics.of(measured if self.adapt_motion else WALKERS)
        noise, drift, speed, memory = (np.array(part) for part in dynamics[:4])
        if self.detection_noise is not None:
            noise[:2] = self.detection_noise**2
        if self.jitter is not None:
            drift[:2] = self.jitter**2
        acceleration = (
            _WALKERS_ACCELERATION
            if self.acceleration is None and not self.adapt_motion
            else self.acceleration
        )
        if acceleration is not None:
            # The velocity gains the variance 2 · speed / memory in a second.
            speed[:2] = np.maximum(speed[:2], acceleration**2 * memory[:2] / 2)
            if not self.adapt_motion:
                memory[:2] = 2 * speed[:2] / max(acceleration**2, 1e-9)
        return Dynamics(noise, drift, speed, memory, dynamics.footing)

    def appearance_arguments(self) -> dict[str, Any]:
        """The appearance model's parameters, under this tracker's preset."""
        return {"preset": self.preset} | self.appearance_params
