"""The plain colour particle filter: one independent filter a target (the BIS-PF paper's MIPF)."""

from typing import ClassVar, Literal

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.frame import Frame
from mottrack.core.params import Params, param
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.autoregression import Autoregression
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.motion import ConstantVelocity
from mottrack.trackers.particle.params import ParticleParams
from mottrack.trackers.particle.weights import effective_number, reweigh, systematic

_DETECTION_SHARE = 0.9  # of the additive likelihood
_COLOUR_TRUST = 0.1  # exponent of the colour likelihood beside detections
_NO_MATCH = 0.55  # all greater distances are equally bad


class ColourParams(ParticleParams):
    sigma: float = param(
        0.07, "Width of the likelihood exp(−d²/2σ²) of an appearance distance d.", gt=0, tune=(0.04, 0.3)
    )
    fusion: Literal["product", "sum"] = param(
        "product", "How a detection's likelihood joins the appearance's.", paper="sum"
    )
    box_acceleration: float = param(2.0, "From boxes: as `acceleration`.", paper=4.0, ge=0, tune=(1, 10))
    box_manoeuvres: float = param(
        0.25, "From boxes: the share of particles that strays three times as far.", paper=0.0, ge=0, le=1
    )
    box_jitter: float = param(0.1, "From boxes: as `jitter`.", ge=0, tune=(0, 1))
    box_growth: float = param(
        0.0, "From boxes: relative change of size in a second.", ge=0, le=1, tune=(0, 0.2)
    )

    @property
    def is_guided(self) -> bool:
        """A sum of likelihoods cannot be taken one after the other."""
        return self.guided and self.fusion == "product"


class ColourFilter(ParticleTracker):
    """Constant velocity and a likelihood of fixed width: what `pf`, `bis-pf` and its baselines share."""

    Params: ClassVar[type[Params]] = ColourParams
    params: ColourParams

    def predict(self) -> None:
        if not self.from_boxes:
            return super().predict()
        params = self.params
        motion = ConstantVelocity(
            params.box_acceleration, params.box_jitter, params.box_growth, params.box_manoeuvres
        )
        return motion.predict(self.clouds, self.seconds, self.rng)

    def log_likelihoods(self, frame: Frame, matches: Matches) -> Floats:
        """ln P(y | x) of every particle."""
        distances = self.distances_beside(frame, matches, ~matches.found)
        if self.from_boxes:
            return np.square(distances) / (-2 * self.params.sigma**2)
        # A detector's boxes hold changing background, and a hidden target matches nothing.
        trust = self.trust(matches, found=_COLOUR_TRUST, missed=_COLOUR_TRUST)
        colour = trust * np.square(np.minimum(distances, _NO_MATCH)) / (-2 * self.params.sigma**2)
        if matches.guided:
            return colour
        detection = matches.log_likelihoods(self.clouds.states)
        if self.params.fusion == "product":
            return colour + detection
        added = np.logaddexp(colour + np.log(1 - _DETECTION_SHARE), detection + np.log(_DETECTION_SHARE))
        return np.where(matches.found[:, None], added, colour)


class PfParams(ColourParams):
    box_motion: Literal["constant-velocity", "autoregressive"] = param(
        "constant-velocity", "From boxes: 'autoregressive' is the motion of the NPF paper, in pixels."
    )
    resample_below: float = param(
        0.5, "Resample when N_eff falls below this share of the particles.", ge=0, le=1
    )


class Pf(ColourFilter):
    """Independent colour particle filters, which resample when their weights degenerate."""

    Params = PfParams
    params: PfParams

    def resample(self) -> None:
        clouds, count = self.clouds, self.params.particles
        degenerate = effective_number(clouds.weights) < self.params.resample_below * count
        weights = np.where(degenerate[:, None], 1 / count, clouds.weights)
        clouds.take(
            np.where(degenerate[:, None], systematic(clouds.weights, count, self.rng), np.arange(count))
        )
        clouds.weights = weights

    def predict(self) -> None:
        if self.from_boxes and self.params.box_motion == "autoregressive":
            return Autoregression().predict(self.clouds, self.seconds, self.rng)
        return super().predict()

    def weigh(self, frame: Frame, matches: Matches) -> None:
        self.clouds.weights = reweigh(self.clouds.weights, self.log_likelihoods(frame, matches))
