"""The search for the σ that puts the effective particle number into its band. Every search ends.

A distance d is the Bhattacharyya distance, so d² is the 1 − ρ of equation 6, here and in equation 9.
"""

import math

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.kernels import kernel

_LEAST_SIGMA = 1e-9  # the paper's ε
_MOST_HALVINGS = 100
_MOST_STEPS_A_PARTICLE = 10
_TEMPERING_SLACK = 1.1
_USUAL_SPREAD = 5.0  # the median deviation of steered log weights, in a narrow cloud that is read whole


@kernel
def starting_sigma(distances: Floats, likelihood: float) -> float:
    """Equation 9: the mean of the σ that give a cloud's nearest and farthest particle this likelihood."""
    nearest, farthest = math.inf, -math.inf
    for distance in distances:
        nearest, farthest = min(nearest, distance), max(farthest, distance)
    return (nearest + farthest) / 2 / math.sqrt(-2 * math.log(likelihood)) + _LEAST_SIGMA


@kernel
def effective_number_at(distances: Floats, sigma: float) -> float:
    """Equation 7 for the weights of equation 6. They are taken relative to the best, so none underflows."""
    nearest = math.inf
    for distance in distances:
        nearest = min(nearest, distance)
    total = squares = 0.0
    for distance in distances:
        weight = math.exp((nearest * nearest - distance * distance) / (2 * sigma * sigma))
        total += weight
        squares += weight * weight
    return total * total / squares


@kernel
def bisect_sigma(distances: Floats, start: float, low: float, high: float) -> float:
    """N_eff rises with σ (theorem 1), so halve or double σ until the band is enclosed, then bisect.

    N_eff never falls below the number of particles that tie for the best. If that is above the band, the
    result is the least σ.
    """
    sigma, below, above = start, 0.0, math.inf
    for _ in range(_MOST_HALVINGS):
        number = effective_number_at(distances, sigma)
        if low <= number <= high or (number > high and sigma <= _LEAST_SIGMA):
            break
        if number > high:
            above = sigma
        else:
            below = sigma
        sigma = min(2 * sigma, (below + above) / 2)
    return sigma


@kernel
def step_sigma(distances: Floats, start: float, low: float, high: float) -> float:
    """Step 6 as published: σ = σ′ k / N, with k moved by one.

    Such steps can jump over the band for ever, so bisection takes over when they turn back or run out.
    """
    count = len(distances)
    k, last_move = count, 0
    for _ in range(_MOST_STEPS_A_PARTICLE * count):
        number = effective_number_at(distances, start * k / count)
        move = -1 if number > high else 1
        if low <= number <= high or move == -last_move or k + move == 0:
            break
        k, last_move = k + move, move
    return bisect_sigma(distances, start * k / count, low, high)


@kernel
def least_probed_sigma(distances: Floats) -> float:
    """Interpolated distances are smooth, so the best all but tie, and the band asks for far too small a σ."""
    mean = variance = 0.0
    for distance in distances:
        mean += distance**2 / len(distances)
    for distance in distances:
        variance += (distance**2 - mean) ** 2 / len(distances)
    return math.sqrt(math.sqrt(variance) / (2 * _USUAL_SPREAD))


def temper(log_weights: Floats, least: float) -> Floats:
    """M×N log weights, each cloud's raised to the power below 1, if any, that lifts its N_eff to `least`."""
    shortfalls = np.minimum(log_weights.max(axis=1, keepdims=True) - log_weights, 1e30)
    for cloud in shortfalls:
        distances = np.sqrt(2 * cloud)
        if effective_number_at(distances, 1.0) < least:
            cloud /= bisect_sigma(distances, 1.0, least, _TEMPERING_SLACK * least) ** 2
    return -shortfalls
