"""Particle weights. Every function works along the last axis, so on one cloud or on many."""

import numpy as np

from mottrack.core.arrays import Floats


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
