"""Bootstrap importance sampling: from each target's own evidence to its marginal posterior (eq. 5-10)."""

import math

import numpy as np

from mottrack.core.arrays import Array, Floats, Ints
from mottrack.core.kernels import fast_kernel, kernel, run_split


def bootstrap_marginals(
    boxes: Floats, evidence: Floats, edges: Ints, betas: Floats, draws: int, rng: np.random.Generator
) -> Floats:
    """The M×N weights W of eq. 10, from the particles' `boxes` and their weights π of eq. 4.

    The joint weight is a product over connected groups of targets, so each group is sampled alone. That is
    exact, keeps the weights from collapsing when there are many targets, and leaves an isolated target's
    evidence as it is.
    """
    marginals = evidence.copy()
    if len(edges):
        groups = _label_groups(len(boxes), edges)
        members = np.unique(edges)
        rows = np.searchsorted(members, np.arange(len(boxes)))
        uniforms = rng.random((len(members), draws), np.float32)
        labels = np.unique(groups[members])
        run_split(_sample_groups, len(labels), labels, groups, rows, uniforms, boxes, edges, betas, marginals)
    return marginals


@kernel
def _label_groups(count: int, edges: Ints) -> Ints:
    """For each target, the lowest index in its connected group."""
    groups = np.arange(count)
    for edge in range(len(edges)):
        a, b = groups[edges[edge, 0]], groups[edges[edge, 1]]
        for target in range(count if a != b else 0):
            if groups[target] == max(a, b):
                groups[target] = min(a, b)
    return groups


@kernel
def _draw(weights: Floats, uniforms: Array, picks: Ints) -> None:
    """Eq. 5: independent draws with replacement. A guide table makes each take constant time."""
    count = len(weights)
    cumulative, guide = np.empty(count), np.empty(4 * count, np.int64)
    total, slot = 0.0, 0
    for n in range(count):
        total += weights[n]
        cumulative[n] = total if n < count - 1 else 2.0
        while slot < len(guide) and slot < cumulative[n] * len(guide):
            guide[slot] = n
            slot += 1
    for k in range(len(uniforms)):
        n = guide[int(np.float64(uniforms[k]) * len(guide))]
        while cumulative[n] <= uniforms[k]:
            n += 1
        picks[k] = n


@fast_kernel
def _penalise(a: Floats, b: Floats, picks_a: Ints, picks_b: Ints, beta: float, log_weights: Floats) -> None:
    """Eq. 8 and 11: add one edge's ln φ to every joint sample."""
    for k in range(len(log_weights)):
        i, j = picks_a[k], picks_b[k]
        width = min(a[i, 0] + a[i, 2], b[j, 0] + b[j, 2]) - max(a[i, 0], b[j, 0])
        height = min(a[i, 1] + a[i, 3], b[j, 1] + b[j, 3]) - max(a[i, 1], b[j, 1])
        overlap = max(width, 0.0) * max(height, 0.0)
        share = overlap * overlap / (a[i, 2] * a[i, 3] * b[j, 2] * b[j, 3])
        log_weights[k] -= beta * share * share


@kernel
def _exponentiate(log_weights: Floats) -> None:
    """Turn log weights into weights that sum to 1, in place."""
    highest, total = -math.inf, 0.0
    for k in range(len(log_weights)):
        highest = max(highest, log_weights[k])
    for k in range(len(log_weights)):
        log_weights[k] = math.exp(log_weights[k] - highest)
        total += log_weights[k]
    for k in range(len(log_weights)):
        log_weights[k] /= total


@kernel
def _sample_groups(
    start: int,
    stop: int,
    labels: Ints,
    groups: Ints,
    rows: Ints,
    uniforms: Array,
    boxes: Floats,
    edges: Ints,
    betas: Floats,
    weights: Floats,
) -> None:
    """Replace the evidence in `weights` by marginals. `rows` gives each target's row of `uniforms`."""
    picks = np.empty(uniforms.shape, np.uint32)
    for label in labels[start:stop]:
        joint = np.zeros(uniforms.shape[1])
        for target in range(len(groups)):
            if groups[target] == label:
                _draw(weights[target], uniforms[rows[target]], picks[rows[target]])
        for edge in range(len(edges)):
            i, j = edges[edge, 0], edges[edge, 1]
            if groups[i] == label:
                _penalise(boxes[i], boxes[j], picks[rows[i]], picks[rows[j]], betas[edge], joint)
        _exponentiate(joint)
        for target in range(len(groups)):
            if groups[target] == label:
                for n in range(weights.shape[1]):
                    weights[target, n] = 0.0
                for k in range(len(joint)):  # the bootstrap histogram, eq. 9 and 10
                    weights[target, picks[rows[target], k]] += joint[k]
