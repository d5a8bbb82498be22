"""HSV colour histograms, compared by the Bhattacharyya distance."""

from typing import Any

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.appearance.colour_tables import hsv_table
from mottrack.appearance.histogram_kernels import count_boxes, match_candidates
from mottrack.core.arrays import Array, Floats
from mottrack.core.frame import Frame
from mottrack.core.kernels import run_split
from mottrack.core.params import Params, param

_INTEGRAL_COST, _WORTH_A_THREAD = 100, 1000  # in the time of one candidate


class HistogramParams(Params):
    stripes: int = param(3, "Horizontal bands of the box that are counted apart.", paper=1, ge=1, le=8)
    hues: int = param(10, "Hue bins.", ge=1, le=32)
    saturations: int = param(2, "Saturation bins.", ge=1, le=8)
    values: int = param(3, "Brightness bins of coloured pixels.", ge=1, le=8)
    greys: int = param(10, "Brightness bins of colourless pixels.", ge=1, le=32)


class ColourHistogram(AppearanceModel):
    """An HSV histogram in horizontal stripes; large boxes are sampled on a grid."""

    Params = HistogramParams
    params: HistogramParams

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        bins = self.params.hues, self.params.saturations, self.params.values, self.params.greys
        self._table = hsv_table(*bins)
        self._shape = self.params.stripes, bins[0] * bins[1] * bins[2] + bins[3]

    def describe(self, frame: Frame, boxes: Floats) -> Array:
        """M × stripes × bins histograms that sum to 1, or to 0 for a box off the image."""
        histograms = np.zeros((len(boxes), *self._shape), np.float32)
        count_boxes(frame.image, self._table, np.array(boxes, np.float64, order="C"), histograms)
        return histograms

    def compare(self, references: Array, others: Array) -> Floats:
        length = self._shape[0] * self._shape[1]
        return _distance(np.sqrt(references.reshape(-1, length)) @ np.sqrt(others.reshape(-1, length)).T)

    def distances(self, frame: Frame, references: Array, candidates: Floats) -> Floats:
        coefficients = np.zeros(candidates.shape[:2])
        boxes = np.require(candidates, np.float64, ["C", "W"])
        arguments = frame.image, self._table, references, boxes, coefficients
        grain = 1 + _WORTH_A_THREAD // (boxes.shape[1] + _INTEGRAL_COST)
        run_split(match_candidates, len(boxes), *arguments, grain=grain)
        return _distance(coefficients)


def _distance(coefficients: Floats) -> Floats:
    return np.sqrt(np.maximum(1.0 - coefficients, 0.0))
