"""What the distance between two descriptions says on this footage, learnt without ground truth."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from mottrack.core.arrays import Array, Floats, Ints
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.observations import Observations

Compare = Callable[[Array, Array], Floats]

_SURVEY_SECONDS, _SURVEY_FRAMES = 0.19, 5  # both must pass; a fifth of a second, despite rounding
_CLEAR = 0.45  # visibility
_LAG = 4  # surveys between two views of a tracklet, so that pose and background have changed
_REMEMBERED_PAIRS, _PAIRS_A_SURVEY = 1000, 100
_USELESS, _DECISIVE = 1.5, 3.0  # separations, in deviations: one pair in 4, and one in 15, is misjudged
_RESOLUTION = 1e-3  # distances closer than this may differ by rounding
_LONE_RATIO, _LONE_LEAST = 3.5, 0.01  # until two targets are seen at once, they lie as far apart as walkers


def credible_visibility(seen: Observations) -> Floats:
    """The visibility of each box that is likelier real than not, and 0 for the others."""
    return (seen.log_odds > 0) * seen.visibility()


class Surveys:
    """A few times a second, every target in clear view is described.

    The moments depend on the footage alone, so all trackers of a run ask for the same boxes.
    """

    def __init__(self) -> None:
        self.number, self._time = -math.inf, -math.inf  # of the latest survey's frame

    def rows(self, frame: Frame, shares_in_view: Floats) -> Ints:
        """The boxes of this frame to describe; none between surveys."""
        rows = np.flatnonzero(shares_in_view > _CLEAR)
        if frame.number - self.number < _SURVEY_FRAMES or frame.time - self._time < _SURVEY_SECONDS:
            return rows[:0]
        if len(rows):
            self.number, self._time = frame.number, frame.time
        return rows


class DistanceScale:
    """Sets distances within a tracklet, which are one target's, against those between boxes of one frame.

    `trust` is 0 while the two kinds overlap, as among look-alikes, and 1 once they lie well apart.
    """

    def __init__(self, compare: Compare) -> None:
        self.same, self.different, self.trust = 0.0, 1.0, 0.0
        self._compare = compare
        self._same: deque[float] = deque(maxlen=_REMEMBERED_PAIRS)
        self._different: deque[float] = deque(maxlen=_REMEMBERED_PAIRS)
        self._views: dict[int, list[Array]] = {}  # by tracklet, oldest first

    @property
    def pairs(self) -> int:
        """How many distances within a target it rests on."""
        return len(self._same)

    def learn(self, seen: Observations, rows: Ints, descriptions: Array) -> None:
        """Take the descriptions of a survey's rows."""
        self._views = {name: self._views.get(name, []) for name in seen.tracklets.tolist()}
        for index, name in enumerate(seen.tracklets[rows].tolist()):
            views, view = self._views[name], descriptions[index : index + 1]
            if views:
                self._same.append(float(self._compare(views[0], view)[0, 0]))
            views[:] = [*views, view][-_LAG:]
        different = self._compare(descriptions, descriptions)[np.triu_indices(len(rows), 1)]
        self._different.extend(different[:: 1 + len(different) // _PAIRS_A_SURVEY].tolist())
        if self._same:
            self._fit()

    def likeness(self, references: Array, others: Array) -> Floats:
        """References × others: `trust` at one target's distance to minus that at two targets'."""
        if not self.trust:
            return np.zeros((len(references), len(others)))
        way = (self._compare(references, others) - self.same) / (self.different - self.same)
        return self.trust * np.clip(np.nan_to_num(1 - 2 * way), -1, 1)

    def __str__(self) -> str:
        return f"{self.same:.2g} within a target, {self.different:.2g} between two; trusted {self.trust:.0%}"

    def _fit(self) -> None:
        self.same, spread = _centre_and_spread(self._same)
        self.different, other_spread = min(max(_LONE_RATIO * self.same, _LONE_LEAST), 1.0), spread
        if self._different:
            self.different, other_spread = _centre_and_spread(self._different)
        deviation = math.hypot(spread, other_spread) / math.sqrt(2) + _RESOLUTION
        separation = (self.different - self.same) / deviation * (1 - 1 / self.pairs)
        self.trust = (
            min((separation - _USELESS) / (_DECISIVE - _USELESS), 1.0) if separation > _USELESS else 0.0
        )


def _centre_and_spread(distances: deque[float]) -> tuple[float, float]:
    """The median, and the deviation of a Gaussian with the same middle two thirds."""
    low, centre, high = np.quantile(np.array(distances), [0.16, 0.5, 0.84]).tolist()
    return centre, (high - low) / 2
