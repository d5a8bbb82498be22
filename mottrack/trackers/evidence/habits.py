"""How the detector treats the targets that are being tracked. Whoever tracks them keeps the score."""

import math
from dataclasses import dataclass, field

_LEAST_RETURNS = 0.45  # of lost tracks, for a guess to be likelier right than wrong
_RARE_FLICKER = 0.002  # the best detectors drop a box more often than this; labels do not
_PER_RARITY, _MOST_ABSENCE_DOUBT = 3.0, 6.0


@dataclass
class Tally:
    """How often something came true, counting from what is assumed before the footage has shown anything."""

    successes: float
    trials: float

    def add(self, successes: int, trials: int) -> None:
        self.successes += successes
        self.trials += trials

    @property
    def share(self) -> float:
        return self.successes / self.trials


@dataclass
class Habits:
    """`survivals` are confident new boxes that were found again at once, `returns` lost tracks that came
    back within a second, and `flickers` matches that ended a gap of one or two runs.
    """

    survivals: Tally = field(default_factory=lambda: Tally(1, 2))
    returns: Tally = field(default_factory=lambda: Tally(2, 2))
    flickers: Tally = field(default_factory=lambda: Tally(1, 100))

    @property
    def survival_log_odds(self) -> float:
        return math.log(self.survivals.share / (1 - self.survivals.share))

    @property
    def lost_tracks_return(self) -> bool:
        return self.returns.share > _LEAST_RETURNS

    @property
    def absence_doubt(self) -> float:
        """Log odds against any gap in a track. Under a detector that never misses, what vanishes is gone."""
        return min(_PER_RARITY * max(math.log(_RARE_FLICKER / self.flickers.share), 0.0), _MOST_ABSENCE_DOUBT)
