"""Detection scores of any scale as the confidences that a peer's fixed thresholds expect."""

import math
from typing import Literal

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.scene import SceneModel

ScoreMode = Literal["auto", "calibrated", "raw"]

# Detectors that give probabilities score a plain target about 0.95, and pass 0.8 within a few detections.
USUAL_BEST = 0.95
LEAST_USUAL_BEST = 0.8
_PATIENCE = 10  # detections; footage may well open on a faint target


class PeerScores:
    """Under 'auto', scores outside 0 to 1 are calibrated, and those that stay below `least_best` are scaled.

    Scaling keeps what the detector knows, so it is preferred where it is enough. It ends for good with the
    first score that reaches `least_best`.
    """

    def __init__(self, mode: ScoreMode, least_best: float) -> None:
        self._mode, self._least_best = mode, least_best
        self._scene = SceneModel()
        self._count, self._worst, self._best = 0, math.inf, -math.inf

    @property
    def calibrating(self) -> bool:
        return self._mode == "calibrated" or (self._mode == "auto" and (self._worst < 0 or self._best > 1))

    @property
    def scaling(self) -> bool:
        if self._mode != "auto" or self.calibrating or self._best >= self._least_best:
            return False
        placeholders = self._count > 1 and self._worst == self._best
        return placeholders or self._count > _PATIENCE

    def confidences(self, frame: Frame, detections: Detections) -> Floats:
        """Learn from one frame's detections, and give what the peer is to see."""
        scores = detections.scores
        if len(scores):
            self._count += len(scores)
            self._worst, self._best = min(self._worst, scores.min()), max(self._best, scores.max())
        if self.calibrating:
            seen = self._scene.observe(frame, detections)
            return np.empty(0) if seen is None else seen.confidence
        if self.scaling:
            return USUAL_BEST * (scores / self._best if self._best else np.ones(len(scores)))
        return scores.copy()
