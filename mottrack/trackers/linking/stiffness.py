"""How stiff a spline may be, given the motion that was measured on the footage."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import box_sizes
from mottrack.trackers.evidence.motion import Motion

WALKING = 0.2  # variance that a walker's velocity gains in a second, in (box sizes a second)²

_TYPICAL_NOISE = np.array([0.06, 0.07, 0.15, 0.1])  # a pedestrian detector's errors, the lasting ones too
_TYPICAL_JITTER = 0.025
_LAG_SECONDS = 0.4
_MOST_SHARPNESS = 8.0
_MOST_CALM = 4.0
_SIZE_WANDER = 0.02  # the same for a walker's ln width and height
_SIZE_SPEED = 0.005  # the variance of their lasting rate


@dataclass(frozen=True)
class Smoothing:
    """The defaults describe walkers under a typical detector."""

    noise: tuple[float, ...] = tuple(_TYPICAL_NOISE)  # in box sizes
    sharpness: float = 1.0  # how many times less the boxes jitter than is typical
    process_noise: float = 1.0  # how many times faster than a walker's the velocity wanders
    calm: tuple[float, ...] = (1.0, 1.0)  # how many times less motion x and y have than the busier of them
    suppleness: tuple[float, ...] = (1.0, 1.0)  # how many times more than a walker's width and height change

    @classmethod
    def of(cls, motion: Motion, pace: float) -> "Smoothing":
        """A velocity that gains the variance q a second adds ⅔ q τ³ to second differences at lag τ."""
        if not motion.jitter.any():
            return cls()
        lags = np.array([pace, max(2 * pace, _LAG_SECONDS)])
        travel = motion.variogram(lags)
        near, far = 4 * travel - motion.variogram(2 * lags)
        wander = 1.5 * (far - near) / (lags[1] ** 3 - lags[0] ** 3)
        reshaping = 1.5 * (far - 6 * _TYPICAL_NOISE**2)[2:] / lags[1] ** 3 / _SIZE_WANDER
        reshaping = np.maximum(reshaping, motion.speed[2:] * np.minimum(motion.memory[2:], 1) / _SIZE_SPEED)
        return cls(
            tuple(np.maximum(_TYPICAL_NOISE, 1.3 * np.sqrt(motion.jitter))),
            min(max(_TYPICAL_JITTER / np.sqrt(motion.jitter[:2].mean() + 1e-12), 1.0), _MOST_SHARPNESS),
            max(1.0, wander[:2].mean() / WALKING),
            tuple(np.minimum((travel[1, :2].max() + 1e-3) / (travel[1, :2] + 1e-3), _MOST_CALM)),
            tuple(np.maximum(reshaping, 1.0)),
        )

    def precision(self, states: Floats) -> Floats:
        """One over the standard deviation of each part of each state."""
        sizes, ones = box_sizes(states), np.ones(len(states))
        return 1 / (np.column_stack([sizes, sizes, ones, ones]) * self.noise)

    def knot_spacing(self, seconds: float, fps: float) -> float:
        """In ticks. Agile targets get closer knots."""
        return max(1.0, seconds * fps / self.process_noise**0.25)
