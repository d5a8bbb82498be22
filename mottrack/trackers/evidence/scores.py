"""Detection scores of any scale as probabilities, learnt from the detections so far."""

import math

import numpy as np
from scipy.special import expit

from mottrack.core.arrays import Floats
from mottrack.core.boxes import iou_matrix
from mottrack.core.detections import Detections

_WEAK = -0.75  # standard scores below this count as weak, and those above 0 as strong
_LOG_ODDS_AT_MEAN = 1.2
_LOG_ODDS_PER_DEVIATION = 1.7
_LOG_ODDS_UNINFORMED = 2.0
_SAME_OBJECT = 0.4  # IoU between frames
_PRIOR_DETECTIONS = 10.0


class ScoreCalibrator:
    """Gives the same confidences however the scores are scaled or shifted.

    A score counts by its distance from the running mean, in deviations. False detections flicker, so how
    much less often weak detections recur in the next frame than strong ones tells how far to heed scores at
    all. A detector whose weak boxes are as steady as its strong ones is trusted throughout.
    """

    def __init__(self) -> None:
        self._count = 0
        self._mean = 0.0
        self._squares = 0.0
        self._previous = np.empty((0, 4))
        # Weak and strong detections, and how many recurred. The start is typical of real detectors.
        self._seen = np.full(2, _PRIOR_DETECTIONS)
        self._recurred = _PRIOR_DETECTIONS * np.array([0.7, 0.95])

    def log_odds(self, detections: Detections) -> Floats:
        """Learn from one frame's detections, and give the log odds that each is a real object."""
        standard = self._standardise(detections.scores)
        self._count_recurrences(detections.boxes, standard)
        weak, strong = self._recurred / self._seen
        heed = min(max((0.95 - weak / strong) / 0.2, 0.0), 1.0) if self._varies else 0.0
        informed = np.clip(_LOG_ODDS_AT_MEAN + _LOG_ODDS_PER_DEVIATION * standard, -3, 4)
        return heed * informed + (1 - heed) * _LOG_ODDS_UNINFORMED

    def probabilities(self, detections: Detections) -> Floats:
        """`log_odds` between 0 and 1."""
        return expit(self.log_odds(detections))

    @property
    def _varies(self) -> bool:
        return self._squares > self._count * (1e-9 * self._mean) ** 2

    def _standardise(self, scores: Floats) -> Floats:
        for score in scores.tolist():  # Welford's update, which large offsets do not upset
            self._count += 1
            step = score - self._mean
            self._mean += step / self._count
            self._squares += step * (score - self._mean)
        if not self._varies:
            return np.zeros(len(scores))
        return (scores - self._mean) / math.sqrt(self._squares / self._count)

    def _count_recurrences(self, boxes: Floats, standard: Floats) -> None:
        if len(boxes) and len(self._previous):
            overlap = iou_matrix(boxes, self._previous)
            mutual = overlap.argmax(axis=0)[overlap.argmax(axis=1)] == np.arange(len(boxes))
            recurs = mutual & (overlap.max(axis=1) > _SAME_OBJECT)
            groups = np.array([standard < _WEAK, standard > 0])
            self._seen += groups.sum(axis=1)
            self._recurred += (groups & recurs).sum(axis=1)
        self._previous = boxes
