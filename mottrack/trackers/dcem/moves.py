"""New hypotheses from the active trajectories. `Solution.replace` takes those that lower the energy.

Each move is given the `fresh` trajectories: those that it has not been tried on yet.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.trackers.dcem import neighbours
from mottrack.trackers.dcem.energy import Trajectory
from mottrack.trackers.dcem.hypotheses import promising_tracklets
from mottrack.trackers.dcem.solution import OUTLIER, Solution

_SHRINK_COUNTS = (1, 2, 4, 8)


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
    window, pending = solution.window, list(fresh)
    while pending:
        trajectory = pending.pop()
        rows, frames = trajectory.members, window.frames[trajectory.members]
        seconds = np.arange(frames[0], frames[-1] + window.frames_in(1), window.frames_in(1))
        edges = np.unique(np.searchsorted(frames[:-1], seconds))
        jumps = np.diff(window.states[rows], axis=0) * solution.energy.precision[rows[1:]]
        breaks = np.diff(window.ticks[frames]) + np.linalg.norm(jumps, axis=1)
        cuts = [low + 1 + breaks[low:high].argmax() for low, high in pairwise(edges)]
        if window.embeddings is None:  # only embeddings can show that a tracklet has changed its target
            cuts = [cut for cut in cuts if window.successors[rows[cut - 1]] != rows[cut]]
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


def _crossings(solution: Solution, a: Trajectory, b: Trajectory, cuts: Ints) -> Iterator[list[Trajectory]]:
    frames = solution.window.frames
    better, worse = (a.members, b.members) if a.cost < b.cost else (b.members, a.members)
    is_free = np.ones(solution.window.length, bool)
    is_free[frames[better]] = False
    yield [_joined(solution, better, worse[is_free[frames[worse]]])]
    for row in solution.window.starts[cuts]:
        i, j = a.members.searchsorted(row), b.members.searchsorted(row)
        crossed = (
            np.concatenate([a.members[:i], b.members[j:]]),
            np.concatenate([b.members[:j], a.members[i:]]),
        )
        yield _paying(solution, *crossed)


def _joined(solution: Solution, rows: Ints, more: Ints) -> Trajectory:
    return solution.trajectory(np.sort(np.concatenate([rows, more])))


def _paying(solution: Solution, *parts: Ints) -> list[Trajectory]:
    """The trajectories through these sets of detections, without those that cost more than they save."""
    return [one for rows in parts if len(rows) and (one := solution.trajectory(rows)).cost < 0]


def _take_best(
    solution: Solution, old: list[Trajectory], options: Iterable[list[Trajectory]]
) -> list[Trajectory]:
    """Put the cheapest option in place of `old` and return it, if that lowers the energy."""
    best = min(options, key=lambda option: sum(one.cost for one in option), default=None)
    return best if best is not None and solution.replace(old, best) else []
