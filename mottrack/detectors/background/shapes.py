"""The typical target of a scene, learnt from its blobs: size at each image row, and silhouette."""

from collections import deque

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import areas, centres
from mottrack.core.opencv import cv2
from mottrack.detectors.background.blobs import Blob

_SAMPLES = 600
_MIN_SAMPLES = 12
_MIN_FILL = 0.35  # emptier boxes hold groups, wires or branches
_MIN_AGREEMENT = 0.25  # with fewer typical blobs than this share, the scene has no typical target
_SILHOUETTE = (10, 10)
_TOLERANCE = 0.2  # a blob within this share of the typical width and height is typical
_FIT_TOLERANCES = (1.0, 0.4, 0.2, 0.15)  # the fit trusts fewer blobs in each round
_LOG_ASPECTS = np.linspace(-2.5, 2.5, 101)


class TypicalTarget:
    """Assumes only that the commonest shape of blob is one target, and that size is linear in the row.

    `silhouette` says how often each part of a target's box is foreground. Nothing holds until `known`.
    """

    def __init__(self) -> None:
        self.known = False
        self.silhouette: Floats = np.ones(_SILHOUETTE, np.float32)
        self._samples: deque[tuple[Floats, Floats]] = deque(maxlen=_SAMPLES)
        self._unfitted = 0
        self._line = np.zeros(2)
        self._height_range = 1.0, 1.0
        self._aspect = 1.0

    def size_at(self, rows: Floats) -> Floats:
        """The (width, height) of a target whose centre is on each of these rows."""
        heights = np.clip(self._line[0] + self._line[1] * rows, *self._height_range)
        return np.stack([heights * self._aspect, heights], axis=-1)

    def size_for(self, boxes: Floats) -> Floats:
        """The (width, height) of a target in the place of each box."""
        return self.size_at(centres(boxes)[..., 1])

    def learn(self, blobs: list[Blob]) -> None:
        """Take in one frame's blobs. The fit is redone once a twentieth of the samples are new."""
        for blob in blobs:
            if blob.fill > _MIN_FILL and not blob.touches_border:
                shape = cv2.resize(blob.mask.astype(np.float32), _SILHOUETTE, interpolation=cv2.INTER_AREA)
                self._samples.append((blob.box, shape))
                self._unfitted += 1
        if len(self._samples) >= _MIN_SAMPLES and self._unfitted > len(self._samples) / 20:
            self._fit(*map(np.array, zip(*self._samples, strict=True)))
            self._unfitted = 0

    def _fit(self, boxes: Floats, shapes: Floats) -> None:
        weights = areas(boxes) ** 0.25 * shapes.mean(axis=(1, 2)) ** 2  # specks and ragged blobs count less
        likeness = np.exp(
            -0.5 * ((np.log(boxes[:, 2] / boxes[:, 3]) - _LOG_ASPECTS[:, None]) / _TOLERANCE) ** 2
        )
        commonest = np.argmax(likeness @ weights)
        self._aspect = np.exp(_LOG_ASPECTS[commonest])
        self._fit_heights(centres(boxes)[:, 1], boxes[:, 3], weights * likeness[commonest] + 1e-9)
        typical = np.abs(boxes[:, 2:] / self.size_for(boxes) - 1).max(axis=1) < _TOLERANCE
        self.known = typical.sum() >= _MIN_SAMPLES and np.average(typical, weights=weights) >= _MIN_AGREEMENT
        if self.known:
            self.silhouette = shapes[typical].mean(axis=0)

    def _fit_heights(self, rows: Floats, heights: Floats, weights: Floats) -> None:
        """A robust line that never falls, since nearer targets stand lower in the image."""
        middle = float(np.quantile(heights, 0.5, weights=weights, method="inverted_cdf"))
        self._line, self._height_range = np.array([middle, 0]), (middle / 4, middle * 4)
        ridge = (0.05 * middle) ** 2  # targets that keep to one row say nothing about the slope
        for tolerance in _FIT_TOLERANCES:
            trust = weights / (1 + (np.log(heights / self.size_at(rows)[:, 1]) / tolerance) ** 2) ** 2
            row, height = np.average(rows, weights=trust), np.average(heights, weights=trust)
            spread = np.average((rows - row) ** 2, weights=trust) + ridge
            slope = max(np.average((rows - row) * (heights - height), weights=trust) / spread, 0)
            self._line = np.array([height - slope * row, slope])
