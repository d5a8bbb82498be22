"""Steps 1 to 4 of section 3.3: alternate labelling, refitting and new hypotheses until nothing pays."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from mottrack.core.arrays import Floats
from mottrack.trackers.dcem.energy import Energy, Trajectory
from mottrack.trackers.dcem.hypotheses import first_hypotheses
from mottrack.trackers.dcem.labelling import relabel
from mottrack.trackers.dcem.moves import add, grow, merge, remove, shrink, split, swap_tails
from mottrack.trackers.dcem.solution import Solution

Move = Callable[[Solution, list[Trajectory]], None]

# Weak tracklets that pay only together get two chances to find each other before the first removal.
_OPENING: tuple[Move, ...] = (merge, grow)
_ROUND: tuple[Move, ...] = (merge, grow, split, remove, relabel, swap_tails, shrink, add)


class Step(NamedTuple):
    """The energy's terms after one move."""

    round: int
    move: str
    terms: Floats


def minimise(energy: Energy) -> tuple[Solution, list[Step]]:
    """A local minimum, and the way there. It starts with all first hypotheses active."""
    solution = Solution(energy)
    for rows in first_hypotheses(energy):
        solution.activate(energy.trajectory(rows))
    trace = [Step(0, "start", solution.terms())]
    tried: dict[Move, set[Trajectory]] = defaultdict(set)
    for number in range(energy.params.rounds + 1):
        before = set(solution.active.values())
        for move in _ROUND if number else _OPENING:
            fresh = [one for one in solution.active.values() if one not in tried[move]]
            tried[move] = set(solution.active.values())
            move(solution, fresh)
            trace.append(Step(number, move.__name__, solution.terms()))
        if number and before == set(solution.active.values()):
            break
    return solution, trace
