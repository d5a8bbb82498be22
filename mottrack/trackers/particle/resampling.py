"""Resamplers. Each takes M×N weights and gives, for each cloud, the indices of `count` survivors."""

import numpy as np

from mottrack.core.arrays import Floats, Ints


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Evenly spaced draws: a particle gets `count` × its weight copies, rounded up or down."""
    cumulative = np.cumsum(weights, axis=1)
    passed = np.floor(cumulative / cumulative[:, -1:] * count + rng.random((len(weights), 1))).astype(
        np.int64
    )
    copies = np.diff(np.minimum(passed, count), axis=1, prepend=0)
    return np.repeat(np.arange(weights.size) % weights.shape[1], copies.ravel()).reshape(-1, count)
