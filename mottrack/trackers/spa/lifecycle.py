"""The birth and death of tracks, with their own pixels as a second witness beside the detector."""

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.particle.lifecycle import Lifecycle
from mottrack.trackers.spa.targets import Target

# Log odds added to a detection whose track owns its pixels, lies on background, or lies on other targets.
# The second is mild, since a target that has stood for long is background.
_OWNED_ODDS, _EMPTY_ODDS, _TAKEN_ODDS = 0.3, -0.7, -2.5
_ALL_TAKEN = 0.5  # share of the box
_HOLD = 0.9  # how much of a missed frame is forgiven a track that is recognised
_FULL_EVIDENCE = 6.0
_WEAKEST_CLAIM = -2.0


class SegmentLifecycle(Lifecycle):
    """`witnesses` has each live track's target in a segmented frame, and is empty in any other."""

    witnesses: tuple[Target, ...] = ()

    def claims(self) -> Floats:
        """Each track's log prior for a disputed point, so that a doubtful one cannot live off a sound one."""
        return _WEAKEST_CLAIM * (1 - np.clip(self.tracks.evidence[: self.live] / _FULL_EVIDENCE, 0, 1))

    def testimony(self) -> tuple[Floats, Floats]:
        """A detection counts less if its track owns no pixels, and a miss counts less if it still does."""
        ownership, presence = super().testimony()
        for index, target in enumerate(self.witnesses):
            ownership[index], presence[index] = _ownership_odds(target), _HOLD * target.recognised
        return ownership, presence


def _ownership_odds(target: Target) -> float:
    without_pixels = _EMPTY_ODDS + (_TAKEN_ODDS - _EMPTY_ODDS) * min(target.taken / _ALL_TAKEN, 1)
    return without_pixels + (_OWNED_ODDS - without_pixels) * target.in_view
