"""The skeleton points of three frames in a row, and what they say about the middle one."""

from dataclasses import dataclass, replace

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.spa.flow import Flow
from mottrack.trackers.spa.matching import UNMATCHED, match_points
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.points import NO_POINTS, Points, carry, seed, under
from mottrack.trackers.spa.states import State, point_states, vanished
from mottrack.trackers.spa.view import View

# Eq. 2. Without the flow, the deviation in space must also cover a target's move.
_SPACE_SIGMAS = {True: 4.0, False: 8.0}
_COLOUR_SIGMA = 40.0


@dataclass(frozen=True)
class Skeleton:
    """Frame t's points of the sets V and N, which are the ones to assign, and the positions of the set O.

    `motions` is each point's flow, and `former` the key of the target that it had in frame t − 1, or 0.
    """

    points: Points
    motions: Floats
    former: Ints
    occluded: Floats


class SkeletonWindow:
    """Slides over the frames: `advance` gives a frame's skeleton, and `remember` takes its assignment."""

    def __init__(self, params: SpaParams) -> None:
        self._params = params
        self._shrink = 0
        self._before = self._now = NO_POINTS
        self._before_motions = np.empty((0, 2))
        self._keys = np.empty(0, int)
        self._assigned = np.empty(0, bool)

    def advance(self, now: View, ahead: View, flow: Flow) -> Skeleton:
        """Extract frame t + 1's points, match the three frames in pairs, and keep the sets V, N and O."""
        spacing = self._params.finest_spacing, self._params.widest_spacing
        if not len(self._now):
            self._now = seed(now, flow, spacing)
        elif now.shrink != self._shrink:
            self._rescale(self._shrink / now.shrink)
        before, points = self._before, self._now
        motions = under(flow.field, points.positions).astype(float)
        coming = carry(points, flow, ahead, spacing)

        back = self._match(points, self._expected(before, self._before_motions))
        forward = self._match(self._expected(points, motions), coming)
        across = self._match(self._expected(before, 2 * self._before_motions), coming)
        states, gone = np.split(point_states(back, forward, across, len(coming)), [len(points)])
        assigned = (states == State.VISIBLE) | (states == State.NEW)
        left = vanished(back, len(before))
        occluded = before.positions[left[gone[: len(left)] == State.OCCLUDED]]

        keys = np.append(self._keys, 0)[np.where(back == UNMATCHED, len(self._keys), back)]
        self._shrink, self._before, self._before_motions, self._now = now.shrink, points, motions, coming
        self._keys, self._assigned = keys, assigned
        return Skeleton(
            Points(points.positions[assigned], points.colours[assigned]),
            motions[assigned],
            keys[assigned],
            occluded,
        )

    def remember(self, keys: Ints) -> None:
        """Note which target each point of the latest skeleton went to."""
        self._keys[self._assigned] = keys

    def _match(self, first: Points, second: Points) -> Ints:
        return match_points(first, second, _SPACE_SIGMAS[self._params.match_along_flow], _COLOUR_SIGMA)

    def _expected(self, points: Points, motions: Floats) -> Points:
        return (
            replace(points, positions=points.positions + motions) if self._params.match_along_flow else points
        )

    def _rescale(self, factor: float) -> None:
        self._before, self._now = (
            replace(one, positions=one.positions * factor) for one in (self._before, self._now)
        )
        self._before_motions = self._before_motions * factor
