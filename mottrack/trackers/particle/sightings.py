"""A frame's detections as the lifecycle sees them: how likely each is to be real, and how it looks."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mottrack.appearance.histogram import ColourHistogram
from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import areas, from_centre_form, intersection, to_centre_form
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.scores import ScoreCalibrator

# The log odds of a detection are linear in its calibrated score, its share inside a stronger one, and the
# oddness of its size.
_BASE, _PER_SCORE, _PER_NESTING, _PER_ODDNESS = 1.1, 0.75, 1.2, 1.5
_MOST_ODDNESS = 3.0
_CORE = (1, 1, 0.7, 0.9)  # the part of a box that is mostly target
_REMEMBERED_BOXES = 600
_LEAST_SCATTER = 0.08


@dataclass(frozen=True)
class Sightings:
    """`signatures` are colour histograms, or None when there are no frames."""

    boxes: Floats
    log_odds: Floats
    signatures: Array | None

    def __len__(self) -> int:
        return len(self.boxes)

    def signature(self, index: int) -> Array | None:
        return None if self.signatures is None else self.signatures[index]


class Assessor:
    """Judges the detections of one sequence, learning from them as they come."""

    def __init__(self) -> None:
        self.colours = ColourHistogram()
        self._calibrator = ScoreCalibrator()
        self._perspective = Perspective()

    def assess(self, frame: Frame, detections: Detections) -> Sightings:
        """The next frame's sightings."""
        boxes, scored = detections.boxes, self._calibrator.log_odds(detections)
        self._perspective.learn(boxes, expit(scored - 1))
        oddness = np.minimum(self._perspective.oddness(boxes), _MOST_ODDNESS)
        log_odds = _BASE + _PER_SCORE * scored - _PER_NESTING * _nesting(detections) - _PER_ODDNESS * oddness
        return Sightings(boxes, log_odds, self.signatures(frame, boxes) if frame.has_image else None)

    def signatures(self, frame: Frame, boxes: Floats) -> Array:
        """The colours by which a target is known again."""
        return self.colours.describe(frame, from_centre_form(to_centre_form(boxes) * _CORE))


class Perspective:
    """Height as a linear function of the box's lower edge, fitted to recent detections.

    Where targets do not stand on a plane the scatter about the line is wide, and few sizes are odd.
    """

    def __init__(self) -> None:
        self._recent = np.empty((0, 3))

    def learn(self, boxes: Floats, weights: Floats) -> None:
        """Add one frame's boxes."""
        rows = np.column_stack([boxes[:, 1] + boxes[:, 3], boxes[:, 3], weights])
        self._recent = np.concatenate([self._recent[-_REMEMBERED_BOXES:], rows])

    def oddness(self, boxes: Floats) -> Floats:
        """How many deviations each box's height lies from the usual height at its place."""
        if not len(boxes):
            return np.empty(0)
        feet, heights, weights = self._recent.T
        weights = weights / weights.sum()
        foot, height = weights @ feet, weights @ heights
        slope = (
            weights @ ((feet - foot) * heights) / (weights @ np.square(feet - foot) + (0.05 * height) ** 2)
        )

        def misfit(feet: Floats, heights: Floats) -> Floats:
            return np.log(heights / np.maximum(height + slope * (feet - foot), 0.1 * height))

        scatter = np.sqrt(weights @ np.square(misfit(feet, heights)) + _LEAST_SCATTER**2)
        return np.abs(misfit(boxes[:, 1] + boxes[:, 3], boxes[:, 3])) / scatter


def _nesting(detections: Detections) -> Floats:
    """The largest share of each box that lies inside one with a higher score."""
    boxes, scores = detections.boxes, detections.scores
    inside = intersection(boxes[:, None], boxes[None]) / areas(boxes)[:, None]
    return (inside * (scores[None] > scores[:, None])).max(axis=1, initial=0)
