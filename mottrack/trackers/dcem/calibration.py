"""How likely each detection is to be a real target, learnt from the detections of one window."""

import numpy as np
from scipy.optimize import isotonic_regression

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas, centres, intersection

_BINS = 10
_SURE_RANK = 0.9  # detections from this rank up are taken to be real
_MOST_CONFIDENCE = 0.97
_POWER = 0.8  # real but weak detections flicker too, so steadiness understates them
_CHAIN_SHARE = 0.6
_ODDS_A_LINK = 0.5
_LONG_CHAIN = 50
_DOUBLE_LOG_ODDS = 3.0
_MANY_DOUBLES = 0.12  # of all detections
_LEAST_DOUBLING = 0.15
_LEAST_SIZE_SPREAD = 0.08
_USUAL_SIZE_DEVIATION = 3.0  # children and slopes reach this far
_SIZE_SLOPE = 0.2
_LEAST_SIZE_ODDS = 0.05


def score_odds(scores: Floats, steady: Bools) -> Floats:
    """The odds that go with each score. Only the order of the scores matters.

    Real targets are found again in the frames before and after, and false ones less often. So the share of
    `steady` detections at each rank, against that among the best, estimates the share of real ones. If low
    scores are as steady as high ones, every detection is trusted.
    """
    ordered = np.sort(scores)
    ranks = (
        (np.searchsorted(ordered, scores, "left") + np.searchsorted(ordered, scores, "right"))
        / 2
        / len(scores)
    )
    _, bins, counts = np.unique((ranks * _BINS).astype(int), return_inverse=True, return_counts=True)
    middles = np.bincount(bins, ranks) / counts
    shares = isotonic_regression((np.bincount(bins, steady) + 1) / (counts + 1), weights=counts).x
    relative = np.interp(ranks, middles, shares) / np.interp(_SURE_RANK, middles, shares)
    confidence = _MOST_CONFIDENCE * np.minimum(relative, 1) ** _POWER
    return confidence / (1 - confidence)


def chain_odds(scores: Floats, steady: Bools, chains: Ints) -> Floats:
    """Each detection's odds from its own score and those of its chain.

    Where all scores are equal, the length of the chain stands in for them.
    """
    _, chain, lengths = np.unique(chains, return_inverse=True, return_counts=True)
    if not np.ptp(scores):
        return _ODDS_A_LINK * np.minimum(lengths[chain], _LONG_CHAIN)
    own = np.log(score_odds(scores, steady))
    return np.exp((1 - _CHAIN_SHARE) * own + _CHAIN_SHARE * (np.bincount(chain, own) / lengths)[chain])


def chain_strengths(confidence: Floats, chains: Ints) -> Floats:
    """The summed confidence of each detection's chain. Of two boxes on a target, the lasting one is real."""
    chain = np.unique(chains, return_inverse=True)[1]
    return np.bincount(chain, confidence)[chain]


def probability(odds: Floats) -> Floats:
    return odds / (1 + odds)


def overshadowing(boxes: Floats, strengths: Floats) -> Floats:
    """From 0 to 1, how much each box of one frame shares with a stronger box."""
    shared = intersection(boxes[:, None], boxes[None]) / np.minimum(areas(boxes)[:, None], areas(boxes))
    return np.clip(((shared * (strengths > strengths[:, None])).max(axis=1, initial=0) - 0.35) / 0.4, 0, 1)


def doubling(overshadowed: Floats, steady: Bools) -> float:
    """From 0 to 1, how prone this detector is to put two boxes on one target.

    The second box on a target flickers, but that of a half-hidden neighbour is as steady as any other. So the
    shortfall in steady boxes among the overshadowed ones counts the doubles.
    """
    suspect = overshadowed > 0.4
    usual = (np.count_nonzero(steady & ~suspect) + 1) / (np.count_nonzero(~suspect) + 1)
    doubles = np.count_nonzero(suspect) - np.count_nonzero(steady & suspect) / usual
    return float(np.clip(doubles / len(steady) / _MANY_DOUBLES, _LEAST_DOUBLING, 1))


def double_odds(overshadowed: Floats, proneness: float) -> Floats:
    """A factor below 1 for boxes that may be the second on a target."""
    return np.exp(-_DOUBLE_LOG_ODDS * proneness * overshadowed)


def size_odds(boxes: Floats, confidence: Floats, size: tuple[int, int] | None) -> Floats:
    """A factor below 1 for boxes that are too tall or too short for where they stand.

    On flat ground, height is linear in the position of the feet. Where that does not hold, the spread about
    the fitted plane is wide and the factor stays near 1. Boxes that the image cuts off are not judged.
    """
    tops, heights = boxes[:, 1], boxes[:, 3]
    design = np.column_stack([tops + heights, centres(boxes)[:, 0], np.ones(len(boxes))]) / heights[:, None]
    trusted = confidence >= np.median(confidence)
    weights = confidence
    for _ in range(8):
        plane = np.linalg.lstsq(design * weights[:, None], weights)[0]
        errors = np.log(np.maximum(design @ plane, 0.01))
        deviations = errors / max(1.48 * float(np.median(np.abs(errors[trusted]))), _LEAST_SIZE_SPREAD)
        weights = confidence / (1 + (deviations / 2) ** 2)
    if size is not None:
        deviations[(tops < 0.02 * size[1]) | (tops + heights > 0.98 * size[1])] = 0
    return np.clip(np.exp(-_SIZE_SLOPE * (deviations**2 - _USUAL_SIZE_DEVIATION**2)), _LEAST_SIZE_ODDS, 1)
