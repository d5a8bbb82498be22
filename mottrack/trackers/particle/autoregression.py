"""Second-order autoregressive motion of position and size: equation 1 of the NPF paper."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.params import param
from mottrack.trackers.particle.clouds import SIZE, Clouds
from mottrack.trackers.particle.motion import MANOEUVRE_REACH, SMALLEST_SIDE
from mottrack.trackers.particle.params import ParticleParams

BOX, RATES = slice(0, 4), slice(4, 8)
_NARROWING = np.array([0.3, 0.3, 0.7, 0.7])  # of the noise, from one round of a search to the next


def with_size_rates(states: Floats) -> Floats:
    """States whose velocity is followed by the rates of width and height, as this model needs them."""
    missing = RATES.stop - states.shape[2]
    return np.pad(states, ((0, 0), (0, 0), (0, missing))) if missing > 0 else states


@dataclass(frozen=True)
class Autoregression:
    """x(t+1) = x(t) + A (x(t) − x(t−1)) + e. As published, A = I and e is one pixel in x, y, w and h."""

    def predict(self, clouds: Clouds, seconds: float, rng: np.random.Generator) -> None:
        """Move every particle on by `seconds`."""
        self.drift(clouds, seconds)
        self.disturb(clouds, self.draw(clouds, rng), seconds)

    def refine(self, clouds: Clouds, seconds: float, rng: np.random.Generator, depth: int) -> None:
        """Scatter resampled particles again within the same frame, less widely at each `depth` from 1 up."""
        self.disturb(clouds, rng.standard_normal((*clouds.weights.shape, 4)) * _NARROWING**depth, seconds)

    def drift(self, clouds: Clouds, seconds: float) -> None:
        """The part of the step that is not random."""
        clouds.states = states = with_size_rates(clouds.states)
        states[..., RATES] *= self.inertia()
        states[..., BOX] += states[..., RATES] * seconds

    def disturb(self, clouds: Clouds, noise: Floats, seconds: float) -> None:
        """Add M×N×4 `noise`, given in standard deviations, to the step."""
        states = clouds.states
        offsets = noise @ self.noise_factors(clouds, seconds)
        states[..., BOX] += offsets
        states[..., RATES] += offsets / seconds
        np.maximum(states[..., SIZE], SMALLEST_SIDE, out=states[..., SIZE])

    def inertia(self) -> Floats:
        """The diagonal of A."""
        return np.ones(4)

    def draw(self, clouds: Clouds, rng: np.random.Generator) -> Floats:
        """Noise for `disturb`."""
        return rng.standard_normal((*clouds.weights.shape, 4))

    def noise_factors(self, clouds: Clouds, seconds: float) -> Floats:
        """The matrices that turn a row of standard noise into pixels, for each target or for all."""
        return np.eye(4)


@dataclass(frozen=True)
class ScaledAutoregression(Autoregression):
    """The same for any box size and frame rate: deviations are shares of the box, after one second.

    `momentum` is A for the position; the size has none. `growth` changes width and height together and
    `stretch` against each other. A share `manoeuvres` of the particles goes farther.
    """

    momentum: float
    step: float
    growth: float
    stretch: float
    manoeuvres: float

    def inertia(self) -> Floats:
        return np.array([self.momentum, self.momentum, 0.0, 0.0])

    def draw(self, clouds: Clouds, rng: np.random.Generator) -> Floats:
        noise = super().draw(clouds, rng)
        noise[..., :2] *= np.where(rng.random((*noise.shape[:2], 1)) < self.manoeuvres, MANOEUVRE_REACH, 1.0)
        return noise

    def noise_factors(self, clouds: Clouds, seconds: float) -> Floats:
        sizes = clouds.states[:, 0, SIZE]
        factors = np.zeros((len(clouds), 4, 4))
        factors[:, 0, 0] = factors[:, 1, 1] = self.step * np.sqrt(sizes[:, 0] * sizes[:, 1])
        factors[:, 2, SIZE] = self.growth * sizes
        factors[:, 3, SIZE] = sizes * (self.stretch, -self.stretch)
        return factors * seconds**0.5


class AutoregressionParams(ParticleParams):
    rounds: int = param(
        2,
        "From boxes: rounds of weighing a frame; each searches closer to the last's best.",
        paper=1,
        ge=1,
        le=10,
    )
    box_momentum: float = param(0.25, "From boxes: share of its last step that a target repeats.", ge=0, le=1)
    box_step: float = param(
        0.7, "From boxes: change of position in a second, in box sizes.", gt=0, le=10, tune=(0.3, 1.5)
    )
    box_manoeuvres: float = param(
        0.5, "From boxes: the share of particles that strays three times as far.", paper=0.0, ge=0, le=1
    )
    box_growth: float = param(
        0.07, "From boxes: relative change of size in a second.", ge=0, le=1, tune=(0, 0.2)
    )
    box_stretch: float = param(
        0.015, "From boxes: relative change of shape in a second.", paper=0.0, ge=0, le=1
    )

    def scaled_motion(self) -> ScaledAutoregression:
        """The motion that these parameters describe."""
        return ScaledAutoregression(
            self.box_momentum, self.box_step, self.box_growth, self.box_stretch, self.box_manoeuvres
        )
