"""The paper's baselines: `pf` with one step changed. Under `preset: paper` they measure and move as NPF."""

import math
from typing import Literal

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.frame import Frame
from mottrack.trackers.npf.control import temper
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.autoregression import BOX, Autoregression
from mottrack.trackers.particle.clouds import CENTRE, SIZE
from mottrack.trackers.particle.motion import SMALLEST_SIDE
from mottrack.trackers.particle.weights import effective_number, normalise, reweigh
from mottrack.trackers.pf import Pf, PfParams


class BaselineParams(PfParams):
    particles: int = PfParams.redeclare("particles", paper=40)
    appearance: str = PfParams.redeclare("appearance", paper="kernel-histogram")
    box_motion: Literal["constant-velocity", "autoregressive"] = PfParams.redeclare(
        "box_motion", paper="autoregressive"
    )


class ApfParams(BaselineParams):
    resample_below: float = PfParams.redeclare(
        "resample_below",
        description="Flatten the weights when N_eff falls below this share of the particles.",
    )


class Apf(Pf):
    """The adaptive particle filter, which raises degenerate weights to a power below 1."""

    Params = ApfParams

    def resample(self) -> None:
        """Every frame, since tempering never lets N_eff fall below the threshold."""
        super(Pf, self).resample()

    def weigh(self, frame: Frame, matches: Matches) -> None:
        least = self.params.resample_below * self.params.particles
        self.clouds.weights = normalise(temper(self.log_likelihoods(frame, matches), least))


class Rpf(Pf):
    """The regularised particle filter, which resamples from a kernel density and not from the particles."""

    Params = BaselineParams

    def resample(self) -> None:
        clouds = self.clouds
        degenerate = effective_number(clouds.weights) < self.params.resample_below * self.params.particles
        noise = kernel_noise(clouds.states[degenerate], clouds.weights[degenerate], self.rng)
        super().resample()
        clouds.states[degenerate] += noise
        clouds.states[..., SIZE] = np.maximum(clouds.states[..., SIZE], SMALLEST_SIDE)


def kernel_noise(states: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
    """Gaussian noise with each cloud's covariance, times the best bandwidth for a Gaussian density."""
    count, dimensions = states.shape[1:]
    offsets = states - weights[:, None] @ states
    variances, axes = np.linalg.eigh((offsets * weights[..., None]).mT @ offsets)
    bandwidth = (4 / (count * (dimensions + 2))) ** (1 / (dimensions + 4))
    deviations = bandwidth * np.sqrt(np.maximum(variances, 0))
    return (rng.standard_normal(states.shape) * deviations[:, None]) @ axes.mT


class UpfParams(BaselineParams):
    particles: int = BaselineParams.redeclare("particles", default=100)


class Upf(Pf):
    """The unscented particle filter, whose particles look at the frame before they draw their noise.

    Under autoregressive motion that is all the noise. Under constant velocity it is a further jitter.
    """

    Params = UpfParams

    def predict(self) -> None:
        if self._autoregressive:
            return Autoregression().drift(self.clouds, self.seconds)
        return super().predict()

    def weigh(self, frame: Frame, matches: Matches) -> None:
        clouds, factors = self.clouds, self._noise_factors()
        points = clouds.states[:, :, None, BOX] + (sigma_points(factors.shape[1]) @ factors)[:, None]
        points[..., SIZE] = np.maximum(points[..., SIZE], SMALLEST_SIDE)
        boxes = from_centre_form(points).reshape(len(clouds), -1, 4)
        distances = self.appearance.distances(frame, clouds.references, boxes).reshape(points.shape[:3])
        noise, log_ratios = unscented_proposal(distances, self.params.sigma, self.rng)
        if self._autoregressive:
            Autoregression().disturb(clouds, noise, self.seconds)
        else:
            clouds.states[..., CENTRE] += (noise @ factors)[..., CENTRE]
        clouds.weights = reweigh(clouds.weights, self.log_likelihoods(frame, matches) + log_ratios)  # eq. 5

    @property
    def _autoregressive(self) -> bool:
        return self.from_boxes and self.params.box_motion == "autoregressive"

    def _noise_factors(self) -> Floats:
        """For each target, what each dimension of the noise adds to (x, y, w, h)."""
        if self._autoregressive:
            return np.tile(np.eye(4), (len(self.clouds), 1, 1))
        jitter = (
            self.params.box_jitter if self.from_boxes else math.sqrt(self.lifecycle.dynamics.drift[:2].mean())
        )
        deviations = jitter * np.sqrt(self.seconds * self.clouds.states[:, 0, SIZE].prod(axis=1))
        return deviations[:, None, None] * np.eye(2, 4)


def sigma_points(dimensions: int) -> Floats:
    """The 2n equally weighted points of the unscented transform (κ = 0) of standard noise."""
    return math.sqrt(dimensions) * np.vstack([np.eye(dimensions), -np.eye(dimensions)])


def unscented_proposal(distances: Floats, sigma: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Noise drawn after a Kalman step towards a distance of 0, and ln(prior / proposal) of each draw.

    The last axis of `distances` holds the measurements at the sigma points.
    """
    dimensions = distances.shape[-1] // 2
    cross = distances @ sigma_points(dimensions) / (2 * dimensions)
    variance = distances.var(axis=-1, keepdims=True) + sigma**2
    # The covariance I − ccᵀ/S is narrower along c alone, which gives its root in closed form.
    narrowed = np.sqrt(1 - np.square(cross).sum(axis=-1, keepdims=True) / variance)
    draws = rng.standard_normal(cross.shape)
    along = (cross * draws).sum(axis=-1, keepdims=True) / (1 + narrowed)
    noise = draws - cross * (distances.mean(axis=-1, keepdims=True) + along) / variance
    return noise, (np.square(draws) - np.square(noise)).sum(axis=-1) / 2 + np.log(narrowed[..., 0])
