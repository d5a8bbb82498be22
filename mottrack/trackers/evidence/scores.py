"""What a detector's scores are worth, on whatever scale they come."""

import numpy as np

from mottrack.core.arrays import Bools, Floats
from mottrack.core.kernels import inner_kernel, kernel

MOST_CONFIDENCE = 0.973

_LEAST_CONFIDENCE = 0.003
_LEVEL_POWER = 0.85
_BINS = 16
_SURE_RANK = 0.8  # detections from this rank up are taken to be real
_BENEFIT_OF_DOUBT = 3  # steady detections that each bin starts with
_LEAST_SHARE_OF_BEST = 0.7  # of probabilities: a long run of weak boxes does not make them confident
_LEAST_SIGNED_SPAN = 4.0  # signed scores are log odds or margins, which say little over less than this


class ScoreModel:
    """Two witnesses say whether a box is real, and the more doubtful one is believed.

    One is the score's level: its share of a confident score. It exposes a modern detector's false boxes,
    which are steady but score low. The other is how often boxes of that score are steady, against the best.
    It exposes detectors whose scores crowd against 1, or have no scale: their false boxes flicker.
    """

    def __init__(self) -> None:
        self.floor, self.confident = 0.0, 1.0
        self.best = -np.inf
        self._scores, self._shares = np.zeros(1), np.ones(1)

    def fit_scale(self, scores: Floats) -> None:
        """A confident score is the median of the scores, each weighted by its square."""
        ordered = np.sort(scores)
        self.best, lowest = max(self.best, ordered[-1]), min(ordered[0], 0.0)
        mass = np.cumsum(np.square(ordered - lowest))
        self.confident = float(ordered[mass.searchsorted(mass[-1] / 2)])
        if lowest == 0 and self.best <= 1:
            self.confident = max(self.confident, _LEAST_SHARE_OF_BEST * self.best)
        signed = lowest < 0 or self.confident == 0
        self.floor = min(lowest, self.confident - _LEAST_SIGNED_SPAN) if signed else 0.0

    def fit_steadiness(self, scores: Floats, steady: Bools, weight: float = 1.0) -> None:
        """The share of steady boxes at each rank. It cannot fall as the score rises.

        `weight`, from 0 to 1, is how far this witness is heeded.
        """
        order = scores.argsort(kind="stable")
        self._scores, ranks, bins = scores[order].astype(float), np.zeros(len(scores)), np.zeros((3, _BINS))
        used = _bin_by_rank(self._scores, steady[order].astype(bool), ranks, bins)
        middles, shares, counts = bins[:, :used]
        _make_rising(shares, counts)
        relative = np.interp(ranks, middles, shares) / np.interp(_SURE_RANK, middles, shares)
        self._shares = np.minimum(relative, 1) ** weight

    def rate(self, scores: Floats) -> tuple[Floats, Floats]:
        """Each score's level, from 0 to 1 as a share of a confident one, and its `confidence`."""
        return _rate(scores, self.floor, self.confident, self._scores, self._shares)

    def confidence(self, scores: Floats) -> Floats:
        """The probability that a box of each score is a target's."""
        return self.rate(np.array(scores, np.float64))[1]

    def is_surprising(self, score: float) -> bool:
        """Whether this score lies so far above the confident ones that the scale is out of date."""
        return score > self.best and _LEAST_SHARE_OF_BEST * (score - self.floor) > self.confident - self.floor

    def __str__(self) -> str:
        scores = np.linspace(self.floor, self.confident, 201)
        even = scores[np.argmax(self.confidence(scores) >= 0.5)]
        return f"a confident score is {self.confident:.3g}; from {even:.2g} up, most boxes are real"


@kernel
def _bin_by_rank(scores: Floats, steady: Bools, ranks: Floats, bins: Floats) -> int:
    """Rank ascending scores from 0 to 1, with equal ones alike. Returns how many bins are in use.

    Each of those gets its mean rank, its share of steady boxes and its count.
    """
    used, last_bin, start, stop = 0, -1, 0, 0
    for row in range(len(scores)):
        if row == stop:
            start, stop = row, row + 1
            while stop < len(scores) and scores[stop] == scores[row]:
                stop += 1
        ranks[row] = (start + stop) / 2 / len(scores)
        if int(ranks[row] * _BINS) > last_bin:
            used, last_bin = used + 1, int(ranks[row] * _BINS)
        bins[0, used - 1] += ranks[row]
        bins[1, used - 1] += steady[row]
        bins[2, used - 1] += 1
    for index in range(used):
        bins[0, index] /= bins[2, index]
        bins[1, index] = (bins[1, index] + _BENEFIT_OF_DOUBT) / (bins[2, index] + _BENEFIT_OF_DOUBT)
    return used


@kernel
def _make_rising(values: Floats, weights: Floats) -> None:
    """Isotonic regression: from each start, the run with the lowest weighted mean takes that mean."""
    start = 0
    while start < len(values):
        lowest, stop, total, weight = np.inf, start + 1, 0.0, 0.0
        for index in range(start, len(values)):
            total, weight = total + weights[index] * values[index], weight + weights[index]
            if total / weight <= lowest:
                lowest, stop = total / weight, index + 1
        for index in range(start, stop):
            values[index] = lowest
        start = stop


@kernel
def _rate(
    scores: Floats, floor: float, confident: float, known: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    levels, confidence = np.zeros(len(scores)), np.zeros(len(scores))
    for row in range(len(scores)):
        levels[row] = min(max((scores[row] - floor) / (confident - floor), 0.0), 1.0)
        share = min(levels[row] ** _LEVEL_POWER, _interpolate(scores[row], known, shares))
        confidence[row] = _LEAST_CONFIDENCE + (MOST_CONFIDENCE - _LEAST_CONFIDENCE) * share
    return levels, confidence


@inner_kernel
def _interpolate(x: float, xs: Floats, ys: Floats) -> float:
    """`np.interp`, which takes seconds to compile."""
    low, high = 0, len(xs) - 1
    if not xs[low] < x < xs[high]:
        return ys[low] if x <= xs[low] else ys[high]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if xs[middle] <= x else (low, middle)
    return ys[low] + (ys[high] - ys[low]) * (x - xs[low]) / (xs[high] - xs[low])
