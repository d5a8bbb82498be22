"""How well each detection of a trajectory follows from those before it. Not in the paper.

A box's offsets from a smooth curve are not independent: a crouch or a half-hidden body lasts for many frames.
The data term cannot see which of two close boxes carries that on, and the scene's Kalman filter can.
"""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import kernel
from mottrack.trackers.dcem.window import TemporalWindow, successors_of
from mottrack.trackers.evidence.kalman import PER_LEVEL, Dynamics

# The most that a sure step costs along a tracklet, and along the forward pass. A target may move or change
# its shape unlike all others and still be plain.
_MOST_IN_TRACKLET, _MOST_IN_TRACK = 1.5, 4.0
_SURE = 0.9


class Continuity:
    """The cost is the shortfall from the fit that is usual within a tracklet, so a sound one pays nothing."""

    def __init__(self, window: TemporalWindow) -> None:
        self._window = window
        axis = window.axis
        self._follower = axis.follower(Dynamics.of(window.motion), axis.pace, np.ptp(window.ticks))
        self._times = axis.in_subticks(window.ticks[window.frames])
        self._usual = self._usual_fits()
        ahead = successors_of(window.forward)
        sure = (window.forward > 0) & (np.minimum(window.confidence, window.confidence[ahead]) > _SURE)
        sure &= (window.successors < 0) & (window.frames[ahead] - window.frames == window.stride)
        self._next = np.where(sure, ahead, window.successors)
        self._limits = np.where(sure, _MOST_IN_TRACK, _MOST_IN_TRACKLET) / window.confidence[self._next]

    def cost(self, members: Ints) -> float:
        """In log odds."""
        window = self._window
        cost = _shortfall(
            members, self._fits(members), self._usual, window.seen.levels, self._next, self._limits
        )
        if window.absence_doubt:
            cost += window.absence_doubt * np.count_nonzero(np.diff(window.frames[members]) > window.stride)
        return cost

    def _fits(self, members: Ints) -> Floats:
        window = self._window
        return self._follower.follow(members, self._times, window.states, window.seen.noise)[-1]

    def _usual_fits(self) -> Floats:
        """For each detection, the mean fit of those that are as noisy, from a straight line."""
        seen = self._window.seen
        tracklets = self._window.tracklets(np.arange(len(seen)), shortest=2)
        if not tracklets:
            return np.zeros(len(seen))
        earlier, later = (
            np.concatenate([rows[part] for rows in tracklets]) for part in (slice(-1), slice(1, None))
        )
        fits = np.concatenate([self._fits(rows) for rows in tracklets])
        fits -= PER_LEVEL * np.abs(seen.levels[later] - seen.levels[earlier])
        noise = np.log(seen.noise)
        noise -= noise[later].mean()
        return fits.mean() + noise * (noise[later] @ fits) / (noise[later] @ noise[later] + 1)


@kernel
def _shortfall(
    members: Ints, fits: Floats, usual: Floats, levels: Floats, successors: Ints, limits: Floats
) -> float:
    total = 0.0
    for k in range(len(fits)):
        before, row = members[k], members[k + 1]
        shortfall = usual[row] - fits[k] + PER_LEVEL * abs(levels[row] - levels[before])
        total += min(shortfall, limits[before]) if successors[before] == row else shortfall
    return total
