"""The skeleton points of three frames in a row: their matching (section 2.2) and their states (3.1)."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import kernel
from mottrack.trackers.spa.flow import Flow
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.points import NO_POINTS, Points, carry, under
from mottrack.trackers.spa.shrinking import ShrunkFrame

UNMATCHED = -1
LEAST_LIKELIHOOD = 0.1

# Eq. 2. Without the flow, the deviation in space must also cover a target's move.
_SPACE_SIGMAS = {True: 4.0, False: 8.0}
_COLOUR_SIGMA = 40.0


class State(IntEnum):
    """The bits say whether a point exists in frames t − 1, t and t + 1."""

    COMING = 0b001
    SPURIOUS = 0b010
    NEW = 0b011
    OCCLUDED = 0b100
    DROPPED_OUT = 0b101
    LEAVING = 0b110
    VISIBLE = 0b111


@dataclass(frozen=True)
class Skeleton:
    """Frame t's points of the sets V and N, which are the ones to assign, and the positions of the set O.

    `motions` is each point's flow, and `former` the key of the target that it had in frame t − 1, or 0.
    """

    points: Points
    motions: Floats
    former: Ints
    occluded: Floats


class PointTracker:
    """For consecutive frames: `advance` gives a frame's skeleton, and `remember` takes its assignment."""

    def __init__(self, params: SpaParams) -> None:
        self._params = params
        self._shrink = 0
        self._before = self._now = NO_POINTS
        self._before_motions = np.empty((0, 2))
        self._keys = np.empty(0, int)
        self._assigned = np.empty(0, bool)

    def advance(self, now: ShrunkFrame, ahead: ShrunkFrame, flow: Flow) -> Skeleton:
        """Extract frame t + 1's points, match the three frames in pairs, and keep the sets V, N and O."""
        spacing = self._params.finest_spacing, self._params.widest_spacing
        if not len(self._now):
            self._now = carry(NO_POINTS, flow, now, spacing)
        elif now.shrink != self._shrink:
            self._rescale(self._shrink / now.shrink)
        before, points = self._before, self._now
        motions = under(flow.field, points.positions).astype(float)
        coming = carry(points, flow, ahead, spacing)  # section 2.1

        back = self._match(points, self._expected(before, self._before_motions))  # algorithm 1
        forward = self._match(self._expected(points, motions), coming)
        across = self._match(self._expected(before, 2 * self._before_motions), coming)

        states = point_states(back, forward, across, len(coming))  # algorithm 2
        present, gone = states[: len(points)], vanished(back, len(before))
        assigned = (present == State.VISIBLE) | (present == State.NEW)  # table 2
        occluded = gone[states[len(points) :][: len(gone)] == State.OCCLUDED]

        keys = np.append(self._keys, 0)[back]  # `UNMATCHED` picks the last
        self._shrink, self._before, self._before_motions, self._now = now.shrink, points, motions, coming
        self._keys, self._assigned = keys, assigned
        kept = Points(points.positions[assigned], points.colours[assigned])
        return Skeleton(kept, motions[assigned], keys[assigned], before.positions[occluded])

    def remember(self, keys: Ints) -> None:
        """Note which target each point of the latest skeleton went to."""
        self._keys[self._assigned] = keys

    def _match(self, first: Points, second: Points) -> Ints:
        return match_points(first, second, _SPACE_SIGMAS[self._params.match_along_flow], _COLOUR_SIGMA)

    def _expected(self, points: Points, motions: Floats) -> Points:
        return Points(points.positions + motions, points.colours) if self._params.match_along_flow else points

    def _rescale(self, factor: float) -> None:
        self._before, self._now = (
            Points(one.positions * factor, one.colours) for one in (self._before, self._now)
        )
        self._before_motions = self._before_motions * factor


def match_points(first: Points, second: Points, space_sigma: float, colour_sigma: float) -> Ints:
    """For each point of `first` in turn, the likeliest free point of `second` by eq. 2, or `UNMATCHED`.

    This is the match map of eq. 1, stored as the column of each row's only 1.
    """
    # Only points in a narrow strip can pass the threshold, so the rest need not be looked at.
    order = second.positions[:, 0].argsort(kind="stable")
    reach = space_sigma * math.sqrt(-math.log(LEAST_LIKELIHOOD))
    starts = second.positions[order, 0].searchsorted(first.positions[:, 0] - reach)
    points = first.positions, first.colours, second.positions, second.colours
    return _take_likeliest(*points, order, starts, reach, (space_sigma / colour_sigma) ** 2)


def point_states(back: Ints, forward: Ints, across: Ints, coming: int) -> Ints:
    """The state transition map: one `State` for each distinct point of the three frames.

    `back` and `forward` match frame t's points to those of t − 1 and t + 1, `across` matches t − 1 to t + 1,
    and t + 1 has `coming` points. Frame t's points come first, then what is left of t − 1, then of t + 1.
    """
    present = 0b100 * (back != UNMATCHED) + 0b010 + (forward != UNMATCHED)
    skipping = across[vanished(back, len(across))]
    past = 0b100 + (skipping != UNMATCHED)
    future = np.full(len(vanished(np.concatenate([forward, skipping]), coming)), 0b001)
    return np.concatenate([present, past, future])


def vanished(partners: Ints, count: int) -> Ints:
    """Which of another frame's `count` points are nobody's partner."""
    free = np.ones(count, bool)
    free[partners[partners != UNMATCHED]] = False
    return np.flatnonzero(free)


@kernel
def _take_likeliest(
    positions: Floats,
    colours: Floats,
    other_positions: Floats,
    other_colours: Floats,
    order: Ints,
    starts: Ints,
    reach: float,
    colour_weight: float,
) -> Ints:
    """Distances are the exponent of eq. 2 in squared pixels, in which the threshold is `reach` squared."""
    partners = np.full(len(positions), UNMATCHED)
    taken = np.zeros(len(order), np.bool_)
    for i in range(len(positions)):
        least = reach * reach
        for place in range(starts[i], len(order)):
            j = order[place]
            across, down = other_positions[j, 0] - positions[i, 0], other_positions[j, 1] - positions[i, 1]
            if across > reach:
                break
            distance = across**2 + down**2  # eq. 3
            if distance >= least or taken[j]:
                continue
            for channel in range(3):
                distance += colour_weight * (colours[i, channel] - other_colours[j, channel]) ** 2  # eq. 4
            if distance < least:
                partners[i], least = j, distance
        if partners[i] != UNMATCHED:
            taken[partners[i]] = True
    return partners
