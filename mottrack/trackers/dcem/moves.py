"""New hypotheses from the active trajectories. `Solution.replace` takes those that lower the energy.

Each move is given the `fresh` trajectories: those that it has not been tried on yet.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.trackers.dcem import neighbours
from mottrack.trackers.dcem.energy import Energy, Trajectory
from mottrack.trackers.dcem.hypotheses import promising_tracklets
from mottrack.trackers.dcem.solution import OUTLIER, Solution

_SHRINK_COUNTS = (1, 2, 4, 8)
_END_SECONDS = 2.0  # a part that is shorter may be dropped, which saves its label and its ends
_MOST_RELIEF = 8.0  # about the most that a smoother curve saves, where a tracklet is cut or a gap is filled


def merge(solution: Solution, fresh: list[Trajectory]) -> None:
    """Join ends to starts across gaps, the most rewarding first."""
    offers = []
    for a, b in neighbours.ends_and_starts(solution, set(fresh)):
        cost = _joined(solution, a.members, b.members).cost
        if cost < a.cost + b.cost:
            # A part that does not pay would be removed anyway, so absorbing it is no reward.
            offers.append((cost - min(a.cost, 0) - min(b.cost, 0), a.members[-1], b.members[0]))
    for _, end, start in sorted(offers):
        a, b = solution.active[solution.labels[end]], solution.active[solution.labels[start]]
        if a.members[-1] == end and b.members[0] == start:
            solution.replace([a, b], [_joined(solution, a.members, b.members)])


def grow(solution: Solution, fresh: list[Trajectory]) -> None:
    """Extend each end over the outliers that lie ahead of it."""
    for trajectory in sorted(fresh, key=lambda one: one.cost):
        for way in (-1, 1):
            while len(ahead := neighbours.outliers_ahead(solution, trajectory, way)):
                counts = sorted({1, (len(ahead) + 1) // 2, len(ahead)})
                options = [[_joined(solution, trajectory.members, ahead[:count])] for count in counts]
                if not (grown := _take_best(solution, [trajectory], options)):
                    break
                trajectory = grown[0]


def shrink(solution: Solution, fresh: list[Trajectory]) -> None:
    """Drop a few detections from either end."""
    for trajectory in fresh:
        rows = trajectory.members
        shorter = [
            kept for count in _SHRINK_COUNTS if count < len(rows) for kept in (rows[count:], rows[:-count])
        ]
        _take_best(solution, [trajectory], ([solution.energy.trajectory(kept)] for kept in shorter))


def split(solution: Solution, fresh: list[Trajectory]) -> None:
    """Cut at the worst gap or jump of some second, keeping the parts that pay for themselves."""
    pending = list(fresh)
    while pending:
        trajectory = pending.pop()
        rows, cuts = trajectory.members, _cuts_to_try(solution.energy, trajectory.members)
        pending += _take_best(
            solution, [trajectory], (_paying(solution, rows[:cut], rows[cut:]) for cut in cuts)
        )


def swap_tails(solution: Solution, fresh: list[Trajectory]) -> None:
    """Where two trajectories meet, let each go on as the other, or the better one absorb the other."""
    for a, b, cuts in neighbours.meetings(solution, fresh):
        if solution.holds(a) and solution.holds(b):
            _take_best(solution, [a, b], _crossings(solution, a, b, cuts))


def remove(solution: Solution, _: list[Trajectory]) -> None:
    """Greedy removal of labels, the worst first."""
    for trajectory in sorted(solution.active.values(), key=lambda one: -one.cost):
        solution.replace([trajectory], [])


def add(solution: Solution, _: list[Trajectory]) -> None:
    """Make trajectories of tracklets whose detections have become outliers."""
    for rows in promising_tracklets(solution.energy, np.flatnonzero(solution.labels == OUTLIER)):
        solution.replace([], _paying(solution, rows))


def _cuts_to_try(energy: Energy, rows: Ints) -> list[int]:
    """Where to try a cut. Only embeddings can show that a tracklet has changed its target."""
    window = energy.window
    frames, second = window.frames[rows], window.frames_in(1)
    edges = np.unique(np.searchsorted(frames[:-1], np.arange(frames[0], frames[-1] + second, second)))
    jumps = np.diff(window.states[rows], axis=0) * energy.precision[rows[1:]]
    breaks = np.diff(window.ticks[frames]) + np.linalg.norm(jumps, axis=1)
    cuts = np.array([low + 1 + breaks[low:high].argmax() for low, high in pairwise(edges.tolist())], np.int64)
    worthwhile = window.successors[rows[cuts - 1]] != rows[cuts]
    if window.embeddings is not None:
        shorter_part = np.minimum(frames[cuts - 1] - frames[0], frames[-1] - frames[cuts])
        worthwhile |= shorter_part <= _END_SECONDS * window.fps
        worthwhile[~worthwhile] = np.less(
            energy.costs_of_cuts(rows, cuts[~worthwhile].tolist()), _MOST_RELIEF
        )
    return cuts[worthwhile].tolist()


def _crossings(solution: Solution, a: Trajectory, b: Trajectory, cuts: Ints) -> Iterator[list[Trajectory]]:
    energy, frames = solution.energy, solution.window.frames
    better, worse = (a, b) if a.cost < b.cost else (b, a)
    is_free = np.ones(solution.window.length, bool)
    is_free[frames[better.members]] = False
    absorbed = worse.members[is_free[frames[worse.members]]]
    # The worse one's other detections become outliers. Without much exclusion, that rarely comes near paying.
    most_saved = energy.params.outlier * energy.weights[absorbed].sum() + solution.exclusion_share([worse])
    if most_saved + _MOST_RELIEF + better.terms.persistence > -worse.cost:
        yield [_joined(solution, better.members, absorbed)]
    for row in solution.window.starts[cuts]:
        i, j = a.members.searchsorted(row), b.members.searchsorted(row)
        crossed = (
            np.concatenate([a.members[:i], b.members[j:]]),
            np.concatenate([b.members[:j], a.members[i:]]),
        )
        yield _paying(solution, *crossed)


def _joined(solution: Solution, rows: Ints, more: Ints) -> Trajectory:
    return solution.energy.trajectory(np.sort(np.concatenate([rows, more])))


def _paying(solution: Solution, *parts: Ints) -> list[Trajectory]:
    """The trajectories through these sets of detections, without those that cost more than they save."""
    return [one for rows in parts if len(rows) and (one := solution.energy.trajectory(rows)).cost < 0]


def _take_best(
    solution: Solution, old: list[Trajectory], options: Iterable[list[Trajectory]]
) -> list[Trajectory]:
    """Put the cheapest option in place of `old` and return it, if that lowers the energy."""
    best = min(options, key=lambda option: sum(one.cost for one in option), default=None)
    return best if best is not None and solution.replace(old, best) else []
