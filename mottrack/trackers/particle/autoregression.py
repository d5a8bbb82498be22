"""Second-order autoregressive motion of position and size: equation 1 of the NPF paper."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.particle.clouds import SIZE, Clouds
from mottrack.trackers.particle.motion import SMALLEST_SIDE

BOX, RATES = slice(0, 4), slice(4, 8)
_LEAP = 3.0  # how many times farther a leaping particle goes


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
    `stretch` against each other. A share `leaps` of the particles goes farther, to catch sudden moves.
    """

    momentum: float
    step: float
    growth: float
    stretch: float
    leaps: float

    def inertia(self) -> Floats:
        return np.array([self.momentum, self.momentum, 0.0, 0.0])

    def draw(self, clouds: Clouds, rng: np.random.Generator) -> Floats:
        noise = super().draw(clouds, rng)
        if self.leaps:
            noise[:, :: round(1 / self.leaps), :2] *= _LEAP
        return noise

    def noise_factors(self, clouds: Clouds, seconds: float) -> Floats:
        sizes = clouds.states[:, 0, SIZE]
        factors = np.zeros((len(clouds), 4, 4))
        factors[:, 0, 0] = factors[:, 1, 1] = self.step * np.sqrt(sizes[:, 0] * sizes[:, 1])
        factors[:, 2, SIZE] = self.growth * sizes
        factors[:, 3, SIZE] = sizes * (self.stretch, -self.stretch)
        return factors * seconds**0.5
