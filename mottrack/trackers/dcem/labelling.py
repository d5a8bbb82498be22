"""Data association for fixed curves (eq. 3)."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mottrack.core.arrays import Floats, Ints, Records
from mottrack.trackers.dcem.energy import Trajectory
from mottrack.trackers.dcem.solution import OUTLIER, Solution
from mottrack.trackers.evidence.pairs import assign, touching_pairs
from mottrack.trackers.linking.spline import ROUNDING

_CENTRE_ONLY = np.array([1.0, 1.0, 0.0, 0.0])


def relabel(solution: Solution, _: list[Trajectory]) -> None:
    """Label the detections anew, then refit each group of trajectories that traded detections."""
    solve = expanded_labels if solution.energy.params.labelling == "expansion" else best_labels
    old, new = solution.labels.copy(), solve(solution)
    exchanges = [
        ([solution.active[slot] for slot in slots], [np.flatnonzero(new == slot) for slot in slots])
        for slots in _trading_groups(old, new)
    ]
    for before, after in exchanges:
        solution.replace(before, [solution.trajectory(rows) for rows in after if len(rows)])


def best_labels(solution: Solution) -> Ints:
    """One exact assignment a frame, given the labels of the frames before and after."""
    window, energy, params = solution.window, solution.energy, solution.energy.params
    labels = np.append(solution.labels, OUTLIER)  # the last entry answers for a missing neighbour
    predecessors = np.full(len(labels), -1)
    predecessors[window.successors] = np.arange(len(window))
    smoothness, exclusion = energy.frame_weight * np.array([params.smoothness, params.detection_exclusion])
    gates = _gates(solution, smoothness * (1.0 * (predecessors[:-1] >= 0) + (window.successors >= 0)))
    for frame in np.unique(window.frames).tolist():
        low, high = window.starts[frame : frame + 2]
        (alive,) = ((solution.spans[:, 0] <= frame) & (frame < solution.spans[:, 1])).nonzero()
        states = solution.paths[alive, frame]
        pairs = touching_pairs(gates[low:high], states * _CENTRE_ONLY)
        rows, columns = low + pairs["row"], pairs["column"]
        slots = alive[columns]
        gains = detection_gains(solution, rows, states.take(columns, axis=0), solution.codes[slots])
        for neighbours in (predecessors, window.successors):
            gains += smoothness * (labels[neighbours[rows]] == slots)
        labels[low:high] = np.append(alive, OUTLIER)[
            share_out(pairs, gains, high - low, len(alive), exclusion)
        ]
    return labels[:-1]


def expanded_labels(solution: Solution) -> Ints:
    """α-expansion over the whole window, from the present labels."""
    from mottrack.trackers.dcem.expansion import LabellingEnergy, alpha_expansion

    window, energy, params = solution.window, solution.energy, solution.energy.params
    costs = np.full((len(window), len(solution.spans) + 1), np.inf)
    costs[:, OUTLIER] = 0
    for slot in solution.active:
        rows = np.arange(*window.starts[solution.spans[slot]])
        states = solution.paths[slot, window.frames[rows]]
        costs[rows, slot] = -detection_gains(solution, rows, states, solution.codes[slot])
    linked = np.flatnonzero(window.successors >= 0)
    consecutive = np.column_stack([linked, window.successors[linked]])
    simultaneous = np.vstack(
        [low + np.column_stack(np.triu_indices(high - low, 1)) for low, high in pairwise(window.starts)]
    )
    pair_costs = energy.frame_weight * np.repeat(
        [-params.smoothness, params.detection_exclusion], [len(consecutive), len(simultaneous)]
    )
    pairs = np.vstack([consecutive, simultaneous])
    return alpha_expansion(LabellingEnergy(costs, pairs, pair_costs), solution.labels.copy())


def detection_gains(solution: Solution, rows: Ints, states: Floats, codes: Ints | int) -> Floats:
    """Row by row: what a detection saves by being no outlier, on a curve of this class at this state."""
    energy = solution.energy
    residuals = (solution.window.states.take(rows, axis=0) - states) * energy.precision.take(rows, axis=0)
    distances = np.sqrt(np.einsum("rp,rp->r", residuals, residuals) + ROUNDING)
    gains = energy.params.outlier - energy.data_weight * distances
    if len(energy.classes.costs) > 1:  # a box of another class makes two changes
        gains -= 2 * energy.classes.costs[energy.classes.codes[rows], codes]
    return energy.weights[rows] * gains


def share_out(pairs: Records, gains: Floats, rows: int, columns: int, exclusion: float) -> Ints:
    """The column of each row, or -1, with the most gain, when each pair of rows in a column costs extra.

    A column's k-th row makes k − 1 new pairs, so dearer copies of the columns turn this into an assignment.
    """
    copies = min(rows, math.ceil(gains.max(initial=0) / exclusion))
    index, copy = (gains[:, None] > exclusion * np.arange(copies)).nonzero()
    offers = pairs.take(index)
    offers["column"] = offers["column"] * copies + copy
    return assign(offers, gains[index] - exclusion * copy, rows, columns * copies) // max(copies, 1)


def _gates(solution: Solution, bonus: Floats) -> Floats:
    """About each detection, the box outside which no curve gains from it, even with this bonus."""
    energy = solution.energy
    deviations = (energy.params.outlier + bonus / energy.weights) / energy.data_weight
    reach = deviations[:, None] / energy.precision[:, :2]
    return np.hstack([solution.window.states[:, :2] - reach, 2 * reach])


def _trading_groups(old: Ints, new: Ints) -> Iterator[Ints]:
    """The slots whose detections change, grouped so that no detection passes between groups."""
    changed = old != new
    slots = np.setdiff1d(np.concatenate([old[changed], new[changed]]), OUTLIER)
    if len(slots):
        traded = changed & (old != OUTLIER) & (new != OUTLIER)
        trades = coo_array((np.ones(traded.sum()), (old[traded], new[traded])), shape=(slots[-1] + 1,) * 2)
        groups = connected_components(trades, directed=False)[1][slots]
        yield from (slots[groups == group] for group in np.unique(groups))
