"""What a detector's scores are worth, on whatever scale they come."""

import numpy as np
from scipy.optimize import isotonic_regression

from mottrack.core.arrays import Bools, Floats
from mottrack.core.kernels import kernel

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
        distinct, which, repeats = np.unique(scores, return_inverse=True, return_counts=True)
        ranks = (np.cumsum(repeats) - repeats / 2) / len(scores)
        bins = np.cumsum(np.diff((ranks * _BINS).astype(int), prepend=-1) > 0) - 1  # without the empty ones
        counts = np.bincount(bins, repeats)
        middles = np.bincount(bins, ranks * repeats) / counts
        shares = (np.bincount(bins[which], steady) + _BENEFIT_OF_DOUBT) / (counts + _BENEFIT_OF_DOUBT)
        shares = isotonic_regression(shares, weights=counts).x
        relative = np.interp(ranks, middles, shares) / np.interp(_SURE_RANK, middles, shares)
        self._scores, self._shares = distinct, np.minimum(relative, 1) ** weight

    def rate(self, scores: Floats) -> tuple[Floats, Floats]:
        """Each score's level, from 0 to 1 as a share of a confident one, and its `confidence`."""
        steady_shares = np.interp(scores, self._scores, self._shares)
        return _rate(np.array(scores, np.float64), steady_shares, self.floor, self.confident)

    def confidence(self, scores: Floats) -> Floats:
        """The probability that a box of each score is a target's."""
        return self.rate(scores)[1]

    def is_surprising(self, score: float) -> bool:
        """Whether this score lies so far above the confident ones that the scale is out of date."""
        return score > self.best and _LEAST_SHARE_OF_BEST * (score - self.floor) > self.confident - self.floor

    def __str__(self) -> str:
        scores = np.linspace(self.floor, self.confident, 201)
        even = scores[np.argmax(self.confidence(scores) >= 0.5)]
        return f"a confident score is {self.confident:.3g}; from {even:.2g} up, most boxes are real"


@kernel
def _rate(scores: Floats, steady_shares: Floats, floor: float, confident: float) -> tuple[Floats, Floats]:
    levels, confidence = np.zeros(len(scores)), np.zeros(len(scores))
    for row in range(len(scores)):
        levels[row] = min(max((scores[row] - floor) / (confident - floor), 0.0), 1.0)
        share = min(levels[row] ** _LEVEL_POWER, steady_shares[row])
        confidence[row] = _LEAST_CONFIDENCE + (MOST_CONFIDENCE - _LEAST_CONFIDENCE) * share
    return levels, confidence
