"""Particle weights, and resampling by them. Particles lie along the last axis."""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import kernel


def normalise(log_weights: Floats) -> Floats:
    """Weights that sum to 1, however small the likelihoods; equal ones if no particle is possible."""
    finite = np.fmax(log_weights, -1e300)
    weights = np.exp(finite - finite.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def reweigh(weights: Floats, log_likelihoods: Floats) -> Floats:
    """Weights times likelihoods, normalised."""
    with np.errstate(divide="ignore"):
        return normalise(np.log(weights) + log_likelihoods)


def effective_number(weights: Floats) -> Floats:
    """N_eff = 1 / Σ w², from 1 (one particle has all the weight) to N (all alike)."""
    return 1 / np.square(weights).sum(axis=-1)


def weighted_mean(values: Floats, weights: Floats) -> Floats:
    """The mean of (..., N, D) values under (..., N) weights."""
    return (weights[..., None, :] @ values)[..., 0, :]


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Each cloud's `count` survivors. A particle gets `count` × its weight copies, rounded up or down."""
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
