"""Bootstrap importance sampling: from each target's own evidence to its marginal posterior (eq. 5-10)."""

import numpy as np

from mottrack.core.arrays import Array, Floats, Ints
from mottrack.core.kernels import fast_kernel, kernel

_WORD = 2**32  # a draw takes one random word of 32 bits


def bootstrap_marginals(
    boxes: Floats, evidence: Floats, edges: Ints, betas: Floats, draws: int, rng: np.random.Generator
) -> Floats:
    """The M×N weights W of eq. 10, from the particles' `boxes` and their weights π of eq. 4.

    The joint weight is a product over connected groups of targets, so each group is sampled alone. That is
    exact, keeps the weights from collapsing when there are many targets, and leaves an isolated target's
    evidence as it is.
    """
    marginals = evidence.copy()
    if not len(edges):
        return marginals
    groups, group_count = _label_groups(len(boxes), edges)
    (members,) = (groups >= 0).nonzero()
    picks = rng.bit_generator.random_raw((len(members), (draws + 1) // 2)).view(np.uint32)
    _draw(evidence, members, picks)  # eq. 5
    joint = np.zeros((group_count, draws), np.float32)
    _penalise(boxes, edges, betas, groups, members.searchsorted(edges), picks, joint)  # eq. 8 and 11
    joint -= joint.max(axis=1, keepdims=True)
    _tally(np.exp(joint, out=joint), members, groups, picks, marginals)  # eq. 9 and 10
    return marginals


@kernel
def _label_groups(count: int, edges: Ints) -> tuple[Ints, int]:
    """Each target's connected group, or -1 if it has no edge; and the number of groups."""
    parents, groups = np.empty(count, np.int64), np.empty(count, np.int64)
    for target in range(count):
        parents[target], groups[target] = target, -1
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        groups[a] = groups[b] = 0
        while parents[a] != a or parents[b] != b:
            a, b = parents[a], parents[b]
        parents[max(a, b)] = min(a, b)
    found = 0
    for target in range(count):  # a parent comes before its children
        if groups[target] >= 0:
            groups[target] = found if parents[target] == target else groups[parents[target]]
            found += parents[target] == target
    return groups, found


@kernel
def _draw(weights: Floats, members: Ints, picks: Ints) -> None:
    """Turn random words into independent draws with replacement, by Walker's alias method.

    A word chooses one of N equal columns, each of which one particle shares with at most one other.
    """
    count = weights.shape[1]
    shares, aliases, waiting = np.empty(count), np.empty(count, np.uint32), np.empty(count, np.uint32)
    for row, target in enumerate(members):
        light, heavy = 0, count  # `waiting` has the light particles before `light`, the others from `heavy`
        for n in range(count):
            shares[n], aliases[n] = weights[target, n] * count, n
            waiting[light] = waiting[heavy - 1] = n
            light, heavy = light + (shares[n] < 1), heavy - (shares[n] >= 1)
        for place in range(count):
            if place >= heavy or heavy == count:
                break
            n, donor = waiting[place], waiting[heavy]
            aliases[n] = donor
            shares[donor] -= 1 - shares[n]
            heavy += shares[donor] < 1
        for k in range(picks.shape[1]):
            scaled = np.uint64(picks[row, k]) * np.uint64(count)
            column, alias = np.uint32(scaled >> np.uint64(32)), aliases[scaled >> np.uint64(32)]
            is_own = np.uint32(scaled) < shares[column] * _WORD
            picks[row, k] = alias + is_own * (np.int64(column) - alias)  # a branch would be a toss-up


@fast_kernel
def _penalise(
    boxes: Floats, edges: Ints, betas: Floats, groups: Ints, rows: Ints, picks: Ints, joint: Array
) -> None:
    """Add each edge's ln φ to every joint sample of its group. `rows` are the edges' ends in `picks`."""
    for edge in range(len(edges)):
        a, b, log_weights = boxes[edges[edge, 0]], boxes[edges[edge, 1]], joint[groups[edges[edge, 0]]]
        picks_a, picks_b, beta = picks[rows[edge, 0]], picks[rows[edge, 1]], betas[edge]
        for k in range(len(log_weights)):
            i, j = picks_a[k], picks_b[k]
            width = min(a[i, 0] + a[i, 2], b[j, 0] + b[j, 2]) - max(a[i, 0], b[j, 0])
            height = min(a[i, 1] + a[i, 3], b[j, 1] + b[j, 3]) - max(a[i, 1], b[j, 1])
            overlap = max(width, 0.0) * max(height, 0.0)
            share = overlap * overlap / (a[i, 2] * a[i, 3] * b[j, 2] * b[j, 3])
            log_weights[k] -= beta * share * share


@kernel
def _tally(joint: Array, members: Ints, groups: Ints, picks: Ints, marginals: Floats) -> None:
    """The bootstrap histogram: a particle gets the weight of all joint samples that hold it."""
    for row, target in enumerate(members):
        weights, total = marginals[target], 0.0
        for n in range(len(weights)):
            weights[n] = 0.0
        for k, weight in enumerate(joint[groups[target]]):
            weights[picks[row, k]] += weight
        for n in range(len(weights)):
            total += weights[n]
        for n in range(len(weights)):
            weights[n] /= total
