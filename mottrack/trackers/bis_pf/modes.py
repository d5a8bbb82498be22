"""The two main modes of each cloud, which say whether a target is merged with another or parting from it."""

import math
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Floats
from mottrack.core.kernels import fast_kernel, kernel

_ROUNDS = 3


@dataclass(frozen=True)
class Modes:
    """`second` (M×N) marks the particles of the second mode, which has the share `mass` of the weight.

    `gap` is the distance between the two modes' means, in box sizes; it is small for a cloud with one mode.
    """

    second: Bools
    mass: Floats
    gap: Floats

    def with_mass(self, weights: Floats, mass: Floats) -> Floats:
        """The weights rescaled within each mode, so that the second has this mass."""
        first_gain = (1 - mass) / np.maximum(1 - self.mass, 1e-300)
        second_gain = mass / np.maximum(self.mass, 1e-300)
        scaled = weights * np.where(self.second, second_gain[:, None], first_gain[:, None])
        return scaled / scaled.sum(axis=1, keepdims=True)


def find_modes(states: Floats, weights: Floats, single: Bools) -> Modes:
    """Split M clouds in two by weighted 2-means on the centres, except those with a `single` mode."""
    modes = Modes(np.zeros(weights.shape, bool), np.zeros(len(weights)), np.zeros(len(weights)))
    _split_clouds(states, weights, single, modes.second, modes.mass, modes.gap)
    return modes


@kernel
def _seeds(states: Floats, weights: Floats) -> tuple[float, float, float, float]:
    """The heaviest particle, and the one with the most weight × squared distance from it."""
    heaviest = 0
    for n in range(len(weights)):
        if weights[n] > weights[heaviest]:
            heaviest = n
    x, y = states[heaviest, 0], states[heaviest, 1]
    rival, most = heaviest, 0.0
    for n in range(len(weights)):
        pull = weights[n] * ((states[n, 0] - x) ** 2 + (states[n, 1] - y) ** 2)
        if pull > most:
            rival, most = n, pull
    return x, y, states[rival, 0], states[rival, 1]


@fast_kernel
def _split_clouds(
    states: Floats, weights: Floats, single: Bools, second: Bools, mass: Floats, gap: Floats
) -> None:
    for target in range(len(weights)):
        if single[target]:
            continue
        ax, ay, bx, by = _seeds(states[target], weights[target])
        for _ in range(_ROUNDS):
            mass_a, sum_ax, sum_ay, mass_b, sum_bx, sum_by = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
            for n in range(weights.shape[1]):
                x, y = states[target, n, 0], states[target, n, 1]
                second[target, n] = (x - bx) ** 2 + (y - by) ** 2 < (x - ax) ** 2 + (y - ay) ** 2
                to_b = weights[target, n] * second[target, n]
                to_a = weights[target, n] - to_b
                mass_a, sum_ax, sum_ay = mass_a + to_a, sum_ax + to_a * x, sum_ay + to_a * y
                mass_b, sum_bx, sum_by = mass_b + to_b, sum_bx + to_b * x, sum_by + to_b * y
            if mass_b == 0:
                break
            ax, ay, bx, by = sum_ax / mass_a, sum_ay / mass_a, sum_bx / mass_b, sum_by / mass_b
            mass[target] = mass_b / (mass_a + mass_b)
            gap[target] = math.hypot(ax - bx, ay - by) / math.sqrt(
                states[target, 0, 2] * states[target, 0, 3]
            )
