"""Milan et al.'s first hypotheses: greedy shortest paths (Pirsiavash et al. 2011) and random segments."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import box_sizes, iou_matrix
from mottrack.core.kernels import kernel
from mottrack.trackers.dcem.energy import Energy
from mottrack.trackers.dcem.window import TemporalWindow

_LEAST_IOU = 0.5  # of two boxes that a path may join
_SEED = 0  # fixed, because dcem is deterministic
_SEGMENT_SECONDS = 0.5  # the longest time between a segment's ends; for longer, few targets go straight
_NEARBY = 1.0  # between a segment's ends, in box sizes and log sides
_ON_SEGMENT = 0.25  # in the same units: about the offset at which two upright boxes no longer half overlap


class Edges(NamedTuple):
    """The steps that a path may take, from `earlier` rows to `later` ones, which ascend."""

    earlier: Ints
    later: Ints
    costs: Floats


def paths_and_segments(energy: Energy) -> list[Ints]:
    """The rows of each hypothesis. Segments are drawn through what the paths leave, so none share a row."""
    window = energy.window
    paths = successive_shortest_paths(-energy.best_gains, _edges(energy), energy.params.label)
    paths = [rows for rows in paths if len(rows) >= min(2, window.length)]
    left_over = np.setdiff1d(np.arange(len(window)), [row for rows in paths for row in rows])
    segments = random_segments(window, left_over)
    return paths + [rows for rows in segments if energy.best_gains[rows].sum() > 0]


def successive_shortest_paths(costs: Floats, edges: Edges, path_cost: float) -> list[Ints]:
    """Take the cheapest path and remove its rows, for as long as it saves more than `path_cost`."""
    costs = costs.copy()
    paths: list[Ints] = []
    while True:
        rows, cost = shortest_path(costs, edges)
        if cost + path_cost >= 0:
            return paths
        paths.append(rows)
        costs[rows] = np.inf


def shortest_path(costs: Floats, edges: Edges) -> tuple[Ints, float]:
    """The rows of the cheapest path, which may start and end anywhere, and the cost of its rows and edges."""
    totals, previous = costs.copy(), np.full(len(costs), -1)
    _relax(costs, edges.earlier, edges.later, edges.costs, totals, previous)
    rows = [int(totals.argmin())]
    while previous[rows[-1]] >= 0:
        rows.append(previous[rows[-1]])
    return np.array(rows[::-1]), float(totals[rows[0]])


def random_segments(window: TemporalWindow, rows: Ints) -> list[Ints]:
    """Straight lines through random pairs of nearby ascending `rows`, each with the rows that lie on it."""
    rng, free, segments = np.random.default_rng(_SEED), np.isin(np.arange(len(window)), rows), []
    reach = window.frames_in(_SEGMENT_SECONDS)
    for start in rng.permutation(rows):
        if not free[start]:
            continue
        frame = window.frames[start]
        ahead = np.arange(window.starts[frame + 1], window.starts[min(frame + reach + 1, window.length)])
        ahead = ahead[free[ahead]]
        nearby = ahead[_distances(window.states[ahead], window.states[start]) < _NEARBY]
        if len(nearby):
            segments.append(_segment(window, start, rng.choice(nearby), ahead))
            free[segments[-1]] = False
    return segments


def _segment(window: TemporalWindow, start: int, end: int, candidates: Ints) -> Ints:
    """The two ends, and the candidate nearest to their line in each frame between, if it is on the line."""
    frames, states = window.frames, window.states
    between = candidates[frames[candidates] < frames[end]]
    shares = np.interp(window.ticks[frames[between]], window.ticks[frames[[start, end]]], (0, 1))
    misses = _distances(states[between], states[start] + shares[:, None] * (states[end] - states[start]))
    order = np.argsort(misses, kind="stable")
    inliers = between[order[misses[order] < _ON_SEGMENT]]
    return np.array([start, *inliers[np.unique(frames[inliers], return_index=True)[1]], end])


def _distances(states: Floats, others: Floats) -> Floats:
    offsets = states - others
    offsets[:, :2] /= box_sizes(states)[:, None]
    return np.linalg.norm(offsets, axis=1)


def _edges(energy: Energy) -> Edges:
    """Between overlapping boxes of consecutive runs of the detector; the closer, the cheaper."""
    window = energy.window
    boxes = np.column_stack([window.corners[:, :2], window.corners[:, 2:] - window.corners[:, :2]])
    found = [Edges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    for before, after in pairwise(np.unique(window.frames)):
        if after - before <= window.stride:
            first, second, stop = window.starts[[before, after, after + 1]]
            overlaps = iou_matrix(boxes[second:stop], boxes[first:second])
            later, earlier = np.nonzero(overlaps > _LEAST_IOU)
            costs = energy.frame_weight * (1 - overlaps[later, earlier])
            found.append(Edges(first + earlier, second + later, costs))
    return Edges(*map(np.concatenate, zip(*found, strict=True)))


@kernel
def _relax(
    costs: Floats, earlier: Ints, later: Ints, edge_costs: Floats, totals: Floats, previous: Ints
) -> None:
    """The cheapest path that ends in each row. One pass is enough, because edges run forward in time."""
    for edge in range(len(later)):
        total = totals[earlier[edge]] + edge_costs[edge] + costs[later[edge]]
        if total < totals[later[edge]]:
            totals[later[edge]], previous[later[edge]] = total, earlier[edge]
