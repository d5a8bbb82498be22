"""How particles move between frames. Lengths are in box sizes (the root of the area), times in seconds."""

import math
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats
from mottrack.core.kernels import fast_kernel
from mottrack.trackers.evidence.camera import zoom_of
from mottrack.trackers.particle.clouds import CENTRE, SIZE, VELOCITY, Clouds

SMALLEST_SIDE = 2.0  # pixels
MANOEUVRE_REACH = 3.0  # how many times farther a manoeuvring particle goes


@dataclass(frozen=True)
class ConstantVelocity:
    """Velocity, position and size each take a random walk, with these deviations after one second.

    The share `manoeuvres` of the particles strays three times as far.
    """

    acceleration: float
    jitter: float
    growth: float
    manoeuvres: float = 0.0

    def predict(self, clouds: Clouds, seconds: float, rng: np.random.Generator) -> None:
        """Move every particle on by `seconds`."""
        states, gained = clouds.states, self.acceleration**2 * seconds
        step = 1.0, seconds, gained * seconds**2 + self.jitter**2 * seconds, gained * seconds, gained
        take_step(clouds, np.array([step, step]), np.ones(len(clouds)), rng, self.manoeuvres)
        if self.growth:
            zoom = np.exp(self.growth * seconds**0.5 * rng.standard_normal((*states.shape[:2], 1)))
            states[..., SIZE] = np.maximum(states[..., SIZE] * zoom, SMALLEST_SIDE)


def take_step(
    clouds: Clouds, steps: Floats, scales: Floats, rng: np.random.Generator, manoeuvres: float = 0.0
) -> None:
    """Move the particles by a step of `Dynamics.transition`, with each cloud's multiple of its noise.

    Only positions are sampled. Given its path, a particle's velocity has a Kalman estimate, so a new target's
    speed is learnt in two frames and is not limited to the speeds that its first particles happened to draw.
    """
    shape = clouds.weights.shape
    strays = rng.random(shape, np.float32) < manoeuvres if manoeuvres else None
    noise = rng.standard_normal((2, *shape), np.float32)
    if strays is not None:
        noise[:, strays] *= MANOEUVRE_REACH
    _step(clouds.states, clouds.velocity_variance, steps, scales, noise)


@fast_kernel
def _step(states: Floats, velocity_variance: Floats, steps: Floats, scales: Floats, noise: Array) -> None:
    for cloud in range(len(states)):
        size = math.sqrt(states[cloud, 0, 2] * states[cloud, 0, 3])
        for axis in range(2):
            left, reach, unknown = steps[axis, 0], steps[axis, 1], velocity_variance[cloud, axis]
            variance = reach**2 * unknown + scales[cloud] * steps[axis, 2]
            cross = left * reach * unknown + scales[cloud] * steps[axis, 3]
            gain, deviation = cross / max(variance, 1e-30), size * math.sqrt(variance)
            velocity_variance[cloud, axis] = max(
                left**2 * unknown + scales[cloud] * steps[axis, 4] - gain * cross, 0.0
            )
            for n in range(states.shape[1]):
                surprise = deviation * noise[axis, cloud, n]
                states[cloud, n, axis] += reach * states[cloud, n, 4 + axis] + surprise
                states[cloud, n, 4 + axis] = left * states[cloud, n, 4 + axis] + gain * surprise


@fast_kernel
def guide(states: Floats, weights: Floats, found: Bools, means: Floats, covariances: Floats) -> None:
    """Give all particles their track's size, and carry a found target's to where its detection puts it.

    Weighing them by a detection that is far surer than the prediction would leave only a few. As in an
    ensemble Kalman filter, the cloud is shifted and shrunk to the posterior's mean and variance instead.
    """
    for cloud in range(len(states)):
        width, height = math.exp(means[cloud, 2, 0]), math.exp(means[cloud, 3, 0])
        for n in range(states.shape[1]):
            states[cloud, n, 2], states[cloud, n, 3] = width, height
        if not found[cloud]:
            continue
        area = width * height
        for axis in range(2):
            first = states[cloud, 0, axis]
            place = speed = square = cross = 0.0
            for n in range(states.shape[1]):
                weight, offset = weights[cloud, n], states[cloud, n, axis] - first
                place, speed = place + weight * offset, speed + weight * states[cloud, n, 4 + axis]
                square, cross = (
                    square + weight * offset**2,
                    cross + weight * offset * states[cloud, n, 4 + axis],
                )
            variance = max(square - place**2, 1e-12 * area)
            shrink = math.sqrt(covariances[cloud, axis, 0] * area / variance)
            slope = (cross - place * speed) / variance
            for n in range(states.shape[1]):
                offset = states[cloud, n, axis] - first - place
                states[cloud, n, axis] = means[cloud, axis, 0] + shrink * offset
                states[cloud, n, 4 + axis] += means[cloud, axis, 1] - speed + slope * (shrink - 1) * offset


def follow_camera(states: Floats, camera: Floats) -> None:
    """Carry particles along with the picture, by a 2×3 affine map."""
    linear = camera[:, :2]
    if linear[0, 0] != 1 or linear[0, 1] != 0:
        states[..., CENTRE] = states[..., CENTRE] @ linear.T
        states[..., SIZE] *= zoom_of(camera)
        states[..., VELOCITY] = states[..., VELOCITY] @ linear.T
    for axis in (0, 1):
        states[..., axis] += camera[axis, 2]
