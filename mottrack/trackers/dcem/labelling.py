"""Data association for fixed curves (eq. 3)."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.dcem.energy import Trajectory
from mottrack.trackers.dcem.solution import OUTLIER, Solution
from mottrack.trackers.linking.spline import ROUNDING


def relabel(solution: Solution, _: list[Trajectory]) -> None:
    """Label the detections anew, then refit each group of trajectories that traded detections."""
    solve = expanded_labels if solution.energy.params.labelling == "expansion" else best_labels
    old, new = solution.labels.copy(), solve(solution)
    exchanges = [
        ([solution.active[slot] for slot in slots], [np.flatnonzero(new == slot) for slot in slots])
        for slots in _trading_groups(old, new)
    ]
    for before, after in exchanges:
        solution.replace(before, [solution.energy.trajectory(rows) for rows in after if len(rows)])


def best_labels(solution: Solution) -> Ints:
    """One exact assignment a frame, given the labels of the frames before and after."""
    window, energy, params = solution.window, solution.energy, solution.energy.params
    labels = np.append(solution.labels, OUTLIER)  # the last entry answers for a missing neighbour
    predecessors = np.full(len(labels), -1)
    predecessors[window.successors] = np.arange(len(window))
    for frame in np.unique(window.frames):
        rows = slice(window.starts[frame], window.starts[frame + 1])
        slots = np.flatnonzero((solution.spans[:, 0] <= frame) & (frame < solution.spans[:, 1]))
        gains = detection_gains(solution, rows, solution.paths[slots, frame], solution.codes[slots])
        for neighbours in (predecessors, window.successors):
            gains += params.smoothness * energy.frame_weight * (labels[neighbours[rows], None] == slots)
        labels[rows] = np.append(slots, OUTLIER)[
            assign(gains, params.detection_exclusion * energy.frame_weight)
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
        states = solution.paths[slot, window.frames[rows], None]
        costs[rows, slot] = -detection_gains(solution, rows, states, solution.codes[[slot]])[:, 0]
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


def detection_gains(solution: Solution, rows: slice | Ints, states: Floats, codes: Ints) -> Floats:
    """What each detection saves by being no outlier, on curves of these classes that are at these states."""
    energy = solution.energy
    residuals = (solution.window.states[rows, None] - states) * energy.precision[rows, None]
    distances = np.sqrt((residuals**2).sum(axis=2) + ROUNDING)
    gains = energy.params.outlier - energy.data_weight * distances
    if len(energy.classes.costs) > 1:  # a box of another class makes two changes
        gains -= 2 * energy.classes.costs[energy.classes.codes[rows, None], codes]
    return energy.weights[rows, None] * gains


def assign(gains: Floats, exclusion: float) -> Ints:
    """The column of each row, or -1, with the most gain, when each pair of rows in a column costs extra.

    A column's k-th row makes k − 1 new pairs, so dearer copies of the columns turn this into an assignment.
    """
    rows, columns = gains.shape
    copies = min(rows, math.ceil(gains.max(initial=0) / exclusion))
    chosen = np.full(rows, -1)
    if copies:
        offers = np.maximum(np.hstack([gains - copy * exclusion for copy in range(copies)]), 0)
        row, column = linear_sum_assignment(offers, maximize=True)
        taken = offers[row, column] > 0
        chosen[row[taken]] = column[taken] % columns
    return chosen


def _trading_groups(old: Ints, new: Ints) -> Iterator[Ints]:
    """The slots whose detections change, grouped so that no detection passes between groups."""
    changed = old != new
    slots = np.setdiff1d(np.concatenate([old[changed], new[changed]]), OUTLIER)
    if len(slots):
        traded = changed & (old != OUTLIER) & (new != OUTLIER)
        trades = coo_array((np.ones(traded.sum()), (old[traded], new[traded])), shape=(slots[-1] + 1,) * 2)
        groups = connected_components(trades, directed=False)[1][slots]
        yield from (slots[groups == group] for group in np.unique(groups))
