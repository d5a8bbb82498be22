"""How noisy the boxes are and how the targets move, measured on the footage itself."""

import math
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.linking.spline import box_sizes

WALKING = 0.2  # variance that a walker's velocity gains in a second, in (box sizes a second)²

_TYPICAL_NOISE = (0.06, 0.07, 0.15, 0.1)  # of a pedestrian detector, for each part of a state
_LAG_SECONDS = 0.4
_LEAST_SAMPLES = 30
_TYPICAL_JITTER = 0.025
_MOST_SHARPNESS = 8.0
_MOST_CALM = 10.0


@dataclass(frozen=True)
class Motion:
    """The defaults describe walkers under a typical detector."""

    noise: tuple[float, ...] = _TYPICAL_NOISE  # in box sizes
    sharpness: float = 1.0  # how many times less the boxes jitter than is typical
    agility: float = 1.0  # how many times faster than a walker's the velocity wanders
    calm: tuple[float, ...] = (1.0, 1.0)  # how many times less motion x and y have than the busier of them

    @classmethod
    def measure(cls, ids: Ints, frames: Ints, states: Floats, fps: float) -> "Motion":
        """From boxes of known identity.

        With noise σ and a velocity that gains variance q a second, second differences at lag τ have the
        variance 6σ² + ⅔ q τ³. Two lags separate q from σ.
        """
        lag = max(2, round(_LAG_SECONDS * fps))
        near, far = _steps(ids, frames, states, 1), _steps(ids, frames, states, lag)
        jitter, bending = _variance(near[1] - near[0]), _variance(far[1] - far[0])
        wander = 1.5 * (bending - jitter)[:2].mean() * fps**3 / (lag**3 - 1)
        known = len(near[0]) >= _LEAST_SAMPLES
        sharpness = _TYPICAL_JITTER / math.sqrt(jitter[:2].mean() / 6 + 1e-12) if known else 1.0
        travel = _variance(far[0])[:2] + 1e-3
        return cls(
            tuple(np.maximum(_TYPICAL_NOISE, 1.3 * np.sqrt(jitter / 6))),
            min(max(sharpness, 1.0), _MOST_SHARPNESS),
            max(1.0, wander / WALKING),
            tuple(np.minimum(travel.max() / travel, _MOST_CALM)),
        )

    def precision(self, states: Floats) -> Floats:
        """One over the standard deviation of each part of each state."""
        sizes, ones = box_sizes(states), np.ones(len(states))
        return 1 / (np.column_stack([sizes, sizes, ones, ones]) * self.noise)

    def knot_spacing(self, seconds: float, fps: float) -> float:
        """In frames. Agile targets get closer knots."""
        return max(1.0, seconds * fps / self.agility**0.25)


def frame_weight(fps: float) -> float:
    """What a frame counts for. Beyond 30 a second, more frames bring no more evidence."""
    return min(1.0, 30 / fps)


def _steps(ids: Ints, frames: Ints, states: Floats, lag: int) -> tuple[Floats, Floats]:
    """The change over `lag` frames before and after each box that has both, in box sizes."""
    keys = ids * (frames.max() + lag + 1) + frames
    order = np.argsort(keys)
    before, after = (order[np.searchsorted(keys[order], keys + step) % len(keys)] for step in (-lag, lag))
    rows = np.flatnonzero((keys[before] == keys - lag) & (keys[after] == keys + lag))
    units = np.where([True, True, False, False], box_sizes(states[rows])[:, None], 1)
    return (states[rows] - states[before[rows]]) / units, (states[after[rows]] - states[rows]) / units


def _variance(samples: Floats) -> Floats:
    """A robust mean square of each column; zero when there are too few samples to tell."""
    if len(samples) < _LEAST_SAMPLES:
        return np.zeros(4)
    return (np.quantile(np.abs(samples), 0.8, axis=0) / 1.28) ** 2
