"""The skeleton points of three frames in a row: their matching (section 2.2) and their states (3.1).

A point's state is whether it exists in frames t − 1, t and t + 1 (table 2). It is visible with 1 1 1, new
with 0 1 1, and occluded with 1 0 0. The other states are errors, or are decided a frame later.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.kernels import kernel
from mottrack.trackers.spa.flow import Flow
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.points import NO_POINTS, Points, carry
from mottrack.trackers.spa.shrinking import ShrunkFrame

UNMATCHED = -1
LEAST_LIKELIHOOD = 0.1

# Eq. 2. Without the flow, the deviation in space must also cover a target's move.
_SPACE_SIGMAS = {True: 4.0, False: 8.0}
_COLOUR_SIGMA = 40.0


@dataclass(frozen=True)
class Skeleton:
    """Frame t's points of the sets V and N, which are the ones to assign.

    `motions` is each point's flow, and `former` the key of the target that it had in frame t − 1, or 0.
    `occluded` finds the last positions of the set O, which only diagnostics ask for.
    """

    points: Points
    motions: Floats
    former: Ints
    occluded: Callable[[], Floats]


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
            self._rescale(self._shrink / now.shrink, now)
        before, before_motions, points = self._before, self._before_motions, self._now
        motions = flow.at(points.positions)
        coming = carry(points, flow, ahead, spacing)  # section 2.1

        back = self._match(points, self._expected(before, before_motions))  # algorithm 1
        forward = self._match(self._expected(points, motions), coming)
        assigned = forward != UNMATCHED  # algorithm 2: 1 1 1 and 0 1 1

        def occluded() -> Floats:
            gone = self._match(self._expected(before, 2 * before_motions), coming) == UNMATCHED
            gone[back[back != UNMATCHED]] = False
            return before.positions[gone]  # 1 0 0

        keys = np.append(self._keys, 0)[back]  # `UNMATCHED` picks the last
        self._shrink, self._before, self._before_motions, self._now = now.shrink, points, motions, coming
        self._keys, self._assigned = keys, assigned
        return Skeleton(points.select(assigned), motions.compress(assigned, axis=0), keys[assigned], occluded)

    def remember(self, keys: Ints) -> None:
        """Note which target each point of the latest skeleton went to."""
        self._keys[self._assigned] = keys

    def _match(self, first: Points, second: Points) -> Ints:
        return match_points(first, second, _SPACE_SIGMAS[self._params.match_along_flow], _COLOUR_SIGMA)

    def _expected(self, points: Points, motions: Floats) -> Points:
        return Points(points.positions + motions, points.colours) if self._params.match_along_flow else points

    def _rescale(self, factor: float, frame: ShrunkFrame) -> None:
        corner = np.subtract(frame.foreground.shape[::-1], 0.5)  # shrinking cuts off what is left over
        self._before, self._now = (
            Points(np.minimum(one.positions * factor, corner), one.colours)
            for one in (self._before, self._now)
        )
        self._before_motions = self._before_motions * factor


def match_points(first: Points, second: Points, space_sigma: float, colour_sigma: float) -> Ints:
    """For each point of `first` in turn, the likeliest free point of `second` by eq. 2, or `UNMATCHED`.

    This is the match map of eq. 1, stored as the column of each row's only 1.
    """
    # Only points in a narrow strip can pass the threshold, so the rest need not be looked at.
    columns = second.positions[:, 0].astype(np.int16)  # so short a type is sorted by radix
    order = columns.argsort(kind="stable")
    reach = space_sigma * math.sqrt(-math.log(LEAST_LIKELIHOOD))
    starts = columns[order].searchsorted(first.positions[:, 0] - reach - 1)
    points = first.positions, first.colours, second.positions, second.colours
    partners, taken = np.empty(len(first), int), np.zeros(len(second), bool)
    _match_greedily(*points, order, starts, reach, (space_sigma / colour_sigma) ** 2, taken, partners)
    return partners


@kernel
def _match_greedily(
    positions: Floats,
    colours: Floats,
    other_positions: Floats,
    other_colours: Floats,
    order: Ints,
    starts: Ints,
    reach: float,
    colour_weight: float,
    taken: Bools,
    partners: Ints,
) -> None:
    """Distances are the exponent of eq. 2 in squared pixels, in which the threshold is `reach` squared."""
    for i in range(len(positions)):
        partners[i], least = UNMATCHED, reach * reach
        for place in range(starts[i], len(order)):
            j = order[place]
            across, down = other_positions[j, 0] - positions[i, 0], other_positions[j, 1] - positions[i, 1]
            if across > reach + 1:
                break
            distance = across * across + down * down  # eq. 3
            if distance >= least or taken[j]:
                continue
            for channel in range(3):
                difference = colours[i, channel] - other_colours[j, channel]
                distance += colour_weight * difference * difference  # eq. 4
            if distance < least:
                partners[i], least = j, distance
        if partners[i] != UNMATCHED:
            taken[partners[i]] = True
