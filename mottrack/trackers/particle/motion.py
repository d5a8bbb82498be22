"""How particles move between frames. Lengths are in box sizes (the root of the area), times in seconds."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.particle.clouds import CENTRE, SIZE, VELOCITY, Clouds

SMALLEST_SIDE = 2.0  # pixels
MANOEUVRE_REACH = 3.0  # how many times farther a manoeuvring particle goes


@dataclass(frozen=True)
class ConstantVelocity:
    """Velocity, position and size each take a random walk, with these deviations after one second.

    Only positions are sampled. Given its path, a particle's velocity has a Kalman estimate, so a new target's
    speed is learnt in two frames and is not limited to the speeds that its first particles happened to draw.
    The share `manoeuvres` of the particles strays three times as far.
    """

    acceleration: float
    jitter: float
    growth: float
    manoeuvres: float = 0.0

    def predict(self, clouds: Clouds, seconds: float, rng: np.random.Generator) -> None:
        """Move every particle on by `seconds`."""
        states = clouds.states
        velocity_variance = clouds.velocity_variance + self.acceleration**2 * seconds
        step_variance = velocity_variance * seconds**2 + self.jitter**2 * seconds
        gain = velocity_variance * seconds / np.maximum(step_variance, 1e-30)
        deviation = np.sqrt(step_variance * states[:, 0, 2] * states[:, 0, 3])
        reach = deviation[:, None]
        if self.manoeuvres:
            reach = reach * np.where(
                rng.random(states.shape[:2], np.float32) < self.manoeuvres, MANOEUVRE_REACH, 1.0
            )
        for centre, velocity in ((0, 4), (1, 5)):
            surprise = reach * rng.standard_normal(states.shape[:2], np.float32)
            states[..., centre] += states[..., velocity] * seconds + surprise
            states[..., velocity] += gain[:, None] * surprise
        clouds.velocity_variance = velocity_variance * (1 - gain * seconds)
        if self.growth:
            zoom = np.exp(self.growth * seconds**0.5 * rng.standard_normal((*states.shape[:2], 1)))
            states[..., SIZE] = np.maximum(states[..., SIZE] * zoom, SMALLEST_SIDE)


def follow_camera(states: Floats, camera: Floats) -> None:
    """Carry states along with the picture, by a 2×3 affine map."""
    linear = camera[:, :2]
    states[..., CENTRE] = states[..., CENTRE] @ linear.T + camera[:, 2]
    states[..., SIZE] *= np.sqrt(abs(np.linalg.det(linear)))
    states[..., VELOCITY] = states[..., VELOCITY] @ linear.T
