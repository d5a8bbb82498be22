"""The birth and death of tracks, with their own pixels as a second witness beside the detector."""

from dataclasses import replace

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.particle.lifecycle import Lifecycle
from mottrack.trackers.spa.targets import Target

_OWNED_ODDS = 0.3
_EMPTY_ODDS = -0.7  # mild, since a target that has stood for long is background
_TAKEN_ODDS = -2.5
_HOLD = 0.9
_FULL_EVIDENCE = 6.0
_WEAKEST_CLAIM = -2.0


class SegmentLifecycle(Lifecycle):
    """`witnesses` has, for each track, its target and the share of its box that others own; or is empty."""

    witnesses: tuple[tuple[Target, float], ...] = ()

    def claims(self) -> Floats:
        """Each track's log prior for a disputed point, so that a doubtful track cannot live off a sound one."""
        evidence = np.array([track.evidence for track in self.tracks])
        return _WEAKEST_CLAIM * (1 - np.clip(evidence / _FULL_EVIDENCE, 0, 1))

    def observe(self, index: int, seconds: float) -> None:
        """A detection counts less if its track owns no pixels; a miss counts less if it still does."""
        if not self.witnesses:
            return super().observe(index, seconds)
        (target, taken), match = self.witnesses[index], self.pairs.get(index)
        if match is None:
            return super().observe(
                index, seconds * (1 - _HOLD * target.recognised * (self.tracks[index].id > 0))
            )
        log_odds = self.sightings.log_odds.copy()
        without_pixels = _EMPTY_ODDS + (_TAKEN_ODDS - _EMPTY_ODDS) * min(2 * taken, 1)
        log_odds[match] += without_pixels + (_OWNED_ODDS - without_pixels) * target.in_view
        self.sightings = replace(self.sightings, log_odds=log_odds)
        return super().observe(index, seconds)
