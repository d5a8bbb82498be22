"""How detections are described for the matching: by their colours, or by the user's appearance model."""

import numpy as np

from mottrack.appearance import AppearanceModel
from mottrack.appearance.histogram import ColourHistogram
from mottrack.core.arrays import Array, Floats
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.likeness import DistanceScale, Surveys, credible_visibility
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.particle.params import ParticleParams

# Takes a box to its middle 70 % of width and 90 % of height, which are mostly target.
_CORE = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0.15, 0, 0.7, 0], [0, 0.05, 0, 0.9]])
_NEUTRAL_DISTANCE = 0.48  # between colour histograms
_COLOUR_RANGE = 0.25  # one target's histograms lie about this far below that, and two targets' above


class Colours:
    """The histogram that the weights of the matching were fitted for."""

    def __init__(self) -> None:
        self._model = ColourHistogram()

    def describe(self, frame: Frame, boxes: Floats) -> Array | None:
        return self._model.describe(frame, boxes @ _CORE)

    def likeness(self, references: Array, others: Array) -> Floats:
        """Above 0 for one target, and below for two."""
        return _NEUTRAL_DISTANCE - self._model.compare(references, others)

    def learn(self, frame: Frame, seen: Observations | None) -> None:
        """Its scale is known."""


class Calibrated:
    """Any appearance model, whose distances the footage brings to the scale of `Colours`."""

    def __init__(self, model: AppearanceModel) -> None:
        self._model, self._surveys, self._scale = model, Surveys(), DistanceScale(model.compare)

    def describe(self, frame: Frame, boxes: Floats) -> Array | None:
        return self._model.describe(frame, boxes) if len(boxes) else None

    def likeness(self, references: Array, others: Array) -> Floats:
        return _COLOUR_RANGE * self._scale.likeness(references, others)

    def learn(self, frame: Frame, seen: Observations | None) -> None:
        if seen is not None and seen.embeddings is not None:
            rows = self._surveys.rows(frame, credible_visibility(seen))
            if len(rows):
                self._scale.learn(seen, rows, seen.embeddings[rows])


def describer(params: ParticleParams, model: AppearanceModel) -> Colours | Calibrated:
    """A tracker's own model serves to place a box, and colours tell its targets apart better."""
    declared = params.declarations()["appearance"]
    is_own = params.appearance in (declared.default, declared.paper, "histogram")
    return Colours() if is_own else Calibrated(model)
