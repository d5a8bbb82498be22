"""Boxes drawn towards the silhouette. A detector's boxes are often steadily too wide or too short."""

import math

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import centres, from_centre_form
from mottrack.trackers.spa.segments import Segment

_MEMORY_SECONDS = 0.5
_LEAST_FILL = 0.15
_CONTACT = 0.3  # a silhouette with this share of its border on other foreground counts 1/e
_HEIGHT_SURPRISE = 0.2  # a silhouette of quite another height is a fragment, or several targets
_LARGEST_CORRECTION = 0.4
_SCEPTICISM = 0.15  # the weight of the box as it is
_RESIZING = 1.5  # a second
_HEED = np.array([0.5, 0.8, 0.8, 0.8])


class Outline:
    """The recent mean of how a target's silhouette lies in its box, as in `Segment.outline`."""

    def __init__(self) -> None:
        self._sum = np.zeros(4)
        self._weight = 0.0

    @property
    def mean(self) -> Floats:
        """It falls back to 0, the box itself, while no clear silhouette is seen."""
        return self._sum / (self._weight + _SCEPTICISM)

    def learn(self, segment: Segment | None, seconds: float) -> None:
        """Add one frame."""
        kept = math.exp(-seconds / _MEMORY_SECONDS)
        self._sum *= kept
        self._weight *= kept
        if segment is not None and segment.fill > _LEAST_FILL:
            doubt = segment.contact / _CONTACT + 0.5 * (segment.outline[3] / _HEIGHT_SURPRISE) ** 2
            weight = (1 - kept) * math.exp(-doubt)
            self._sum += weight * segment.outline.clip(-_LARGEST_CORRECTION, _LARGEST_CORRECTION)
            self._weight += weight

    def growth(self, seconds: float) -> float:
        """The factor that scales a box towards its silhouette's height, where no detection gives the size."""
        return math.exp(self.mean[3] * min(_RESIZING * seconds, 1))

    def fit(self, box: Floats) -> Floats:
        """The corrected box. It never widens, since shadows and neighbours join a silhouette at its sides."""
        correction = _HEED * self.mean
        correction[2] = min(correction[2], 0)
        centre, size = centres(box) + correction[:2] * box[2:], box[2:] * np.exp(correction[2:])
        return from_centre_form(np.concatenate([centre, size]))
