"""Resamplers. Each takes M×N weights and gives, for each cloud, the indices of `count` survivors."""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import kernel


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Evenly spaced draws: a particle gets `count` × its weight copies, rounded up or down."""
    return _spread_draws(weights, count, rng.random(len(weights)))


@kernel
def _spread_draws(weights: Floats, count: int, offsets: Floats) -> Ints:
    survivors = np.zeros((len(weights), count), np.int64)
    for cloud in range(len(weights)):
        total, cumulative, drawn = 0.0, 0.0, 0
        for n in range(weights.shape[1]):
            total += weights[cloud, n]
        for n in range(weights.shape[1]):
            cumulative += weights[cloud, n]
            while drawn < count and drawn + 1 <= cumulative / total * count + offsets[cloud]:
                survivors[cloud, drawn] = n
                drawn += 1
    return survivors
