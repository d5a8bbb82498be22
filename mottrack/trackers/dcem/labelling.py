"""Data association for fixed curves (eq. 3)."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mottrack.core.arrays import Floats, Ints, Records
from mottrack.core.kernels import kernel
from mottrack.trackers.dcem.energy import Energy, Trajectory
from mottrack.trackers.dcem.solution import OUTLIER, Solution
from mottrack.trackers.evidence.pairs import PAIR, assign, touching_pairs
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
        solution.replace(before, [solution.energy.trajectory(rows) for rows in after if len(rows)])


def best_labels(solution: Solution) -> Ints:
    """One exact assignment a frame, given the labels of the frames before and after."""
    window, energy, params = solution.window, solution.energy, solution.energy.params
    labels = np.append(solution.labels, OUTLIER)  # the last entry answers for a missing neighbour
    predecessors = np.full(len(labels), -1)
    predecessors[window.successors] = np.arange(len(window))
    neighbours = np.column_stack([predecessors[:-1], window.successors])
    smoothness, exclusion = energy.frame_weight * np.array([params.smoothness, params.detection_exclusion])
    gates = _gates(energy, smoothness * (neighbours >= 0).sum(axis=1))
    most_copies = math.ceil((params.outlier * energy.weights.max() + 2 * smoothness) / exclusion)
    for rows, slots, states, centres in _curves_by_frame(solution):
        pairs, count = touching_pairs(gates[rows], centres), rows.stop - rows.start
        copies = min(count, most_copies)
        offers, gains = np.empty(len(pairs) * copies, PAIR), np.empty(len(pairs) * copies)
        made = _offer(
            pairs,
            rows.start,
            slots,
            states,
            solution.codes,
            neighbours,
            labels,
            smoothness,
            exclusion,
            window.states,
            energy.precision,
            energy.weights,
            energy.savings,
            energy.data_weight,
            copies,
            offers,
            gains,
        )
        labels[rows] = slots[assign(offers[:made], gains[:made], count, len(states) * copies) // copies]
    return labels[:-1]


def expanded_labels(solution: Solution) -> Ints:
    """α-expansion over the whole window, from the present labels."""
    from mottrack.trackers.dcem.expansion import LabellingEnergy, alpha_expansion  # SciPy is slow to import

    window, energy, params = solution.window, solution.energy, solution.energy.params
    costs = np.full((len(window), len(solution.spans) + 1), np.inf)
    costs[:, OUTLIER] = 0
    for slot in solution.active:
        rows = np.arange(*window.starts[solution.spans[slot]])
        states = solution.paths[slot, window.frames[rows]]
        costs[rows, slot] = -detection_gains(energy, rows, states, solution.codes[slot])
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


def detection_gains(energy: Energy, rows: Ints, states: Floats, code: int) -> Floats:
    """Row by row: what a detection saves by being no outlier, on a curve of this class at this state."""
    residuals = (energy.window.states.take(rows, axis=0) - states) * energy.precision.take(rows, axis=0)
    distances = np.sqrt(np.einsum("rp,rp->r", residuals, residuals) + ROUNDING)
    return energy.weights[rows] * (energy.savings[rows, code] - energy.data_weight * distances)


def _curves_by_frame(solution: Solution) -> Iterator[tuple[slice, Ints, Floats, Floats]]:
    """Each frame's rows, with the slots (and then `OUTLIER`), states and centres of its living curves."""
    window, spans = solution.window, solution.spans
    occupied = np.unique(window.frames)
    is_alive = (spans[:, 0] <= occupied[:, None]) & (occupied[:, None] < spans[:, 1])
    places, slots = is_alive.nonzero()
    states = solution.paths[slots, occupied[places]]
    centres, edges = states * _CENTRE_ONLY, places.searchsorted(np.arange(len(occupied) + 1))
    slots = np.insert(slots, edges[1:], OUTLIER)
    for place, (rows, (low, high)) in enumerate(
        zip(window.seen.by_frame(), pairwise(edges.tolist()), strict=True)
    ):
        yield rows, slots[low + place : high + place + 1], states[low:high], centres[low:high]


def _gates(energy: Energy, bonus: Floats) -> Floats:
    """About each detection, the box outside which no curve gains from it, even with this bonus."""
    deviations = (energy.params.outlier + bonus / energy.weights) / energy.data_weight
    reach = deviations[:, None] / energy.precision[:, :2]
    return np.hstack([energy.window.states[:, :2] - reach, 2 * reach])


def _trading_groups(old: Ints, new: Ints) -> list[list[int]]:
    """The slots whose detections change, grouped so that no detection passes between groups."""
    groups: dict[int, set[int]] = {}
    for trade in set(zip(old[old != new].tolist(), new[old != new].tolist(), strict=True)):
        joined = set().union(*(groups.get(slot, {slot}) for slot in trade if slot != OUTLIER))
        groups |= dict.fromkeys(joined, joined)
    return [sorted(groups[slot]) for slot in sorted(groups) if slot == min(groups[slot])]


@kernel
def _offer(
    pairs: Records,
    first_row: int,
    slots: Ints,
    curves: Floats,
    codes: Ints,
    neighbours: Ints,
    labels: Ints,
    smoothness: float,
    exclusion: float,
    states: Floats,
    precision: Floats,
    weights: Floats,
    savings: Floats,
    data_weight: float,
    copies: int,
    offers: Records,
    gains: Floats,
) -> int:
    """Write each pair's `detection_gains` with its smoothness, for each copy of its curve, and count those.

    A curve's k-th detection makes k − 1 new pairs that exclude each other, so dearer copies of the curves
    turn the labelling of a frame into an assignment.
    """
    count = 0
    for pair in pairs:
        row, slot = first_row + pair.row, slots[pair.column]
        squared = ROUNDING
        for part in range(4):
            squared += ((states[row, part] - curves[pair.column, part]) * precision[row, part]) ** 2
        gain = weights[row] * (savings[row, codes[slot]] - data_weight * math.sqrt(squared))
        for side in range(2):
            gain += smoothness * (labels[neighbours[row, side]] == slot)
        for copy in range(copies):
            if gain <= exclusion * copy:
                break
            offers[count].row, offers[count].column = pair.row, pair.column * copies + copy
            gains[count] = gain - exclusion * copy
            count += 1
    return count
