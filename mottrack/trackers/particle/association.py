"""Which detection belongs to which track."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import centres

_TAILS = 6.0  # degrees of freedom: detectors err grossly far more often than a Gaussian allows
_WIDTH_NOISE, _HEIGHT_NOISE = 0.3, 0.14


@dataclass(frozen=True)
class Matches:
    """For each target, whether it was `found`, and if so its detection's box and centre error in pixels."""

    found: Bools
    boxes: Floats
    deviations: Floats

    @classmethod
    def none(cls, count: int) -> "Matches":
        """No target has a detection, as when tracks start from boxes."""
        return cls(np.zeros(count, bool), np.zeros((count, 4)), np.ones(count))

    def log_likelihoods(self, states: Floats) -> Floats:
        """How well each of M×N states fits its target's detection: 0 at best, and 0 without a detection."""
        seen = centres(self.boxes)
        squared = np.square(states[..., 0] - seen[:, :1]) + np.square(states[..., 1] - seen[:, 1:])
        return squared * (-0.5 * self.found / self.deviations**2)[:, None]

    def errors(self, predicted: Floats, spread: Floats) -> Floats:
        """How far each detection lies from its predicted centre in x and y, in deviations."""
        return (centres(self.boxes) - predicted[:, :2]) / np.sqrt(spread + self.deviations[:, None] ** 2)


def box_fit(states: Floats, spread: Floats, others: Floats, noise: float) -> Floats:
    """Log likelihood of every other box under every state, relative to a perfect fit to a certain state.

    Both begin with centre and size. `spread` is the variance of each state's centre in x and y, in pixels²,
    and `noise` the error of the others' centres, in box sizes.
    """
    least = (noise**2 * states[:, 2] * states[:, 3])[:, None]
    variance = spread + least
    offsets = (np.square(others[None, :, :2] - states[:, None, :2]) / variance[:, None]).sum(axis=2)
    growth = np.square(np.log(others[None, :, 2:4] / states[:, None, 2:4]) / (_WIDTH_NOISE, _HEIGHT_NOISE))
    vagueness = 0.5 * np.log(variance / least).sum(axis=1, keepdims=True)
    return (
        -(_TAILS / 2 + 1) * (np.log1p(offsets / _TAILS) + np.log1p(growth.sum(axis=2) / _TAILS)) - vagueness
    )


def best_pairs(gains: Floats) -> tuple[Ints, Ints]:
    """The one-to-one pairs with the greatest total gain; a pair that gains nothing is left apart."""
    rows, columns = linear_sum_assignment(np.maximum(gains, 0), maximize=True)
    gaining = gains[rows, columns] > 0
    return rows[gaining], columns[gaining]
