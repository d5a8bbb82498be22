"""The appearance interface."""

from abc import ABC, abstractmethod

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.core.frame import Frame
from mottrack.core.params import Component


class AppearanceModel(Component, ABC):
    """Says how unlike its target a box looks. The model keeps no state: trackers hold the references.

    A subclass writes `describe` and `compare`; `distances` and `adapt` follow from them.
    """

    @abstractmethod
    def describe(self, frame: Frame, boxes: Floats) -> Array:
        """One reference for each of M boxes, stacked along the first axis. Boxes may leave the image."""

    @abstractmethod
    def compare(self, references: Array, others: Array) -> Floats:
        """The distance of every reference to every other description: 0 is alike, 1 wholly unlike."""

    def distances(self, frame: Frame, references: Array, candidates: Floats) -> Floats:
        """M×N distances of M references, each to its own N candidate boxes (M×N×4)."""
        result = np.empty(candidates.shape[:2])
        for target, boxes in enumerate(candidates):
            result[target] = self.compare(references[target : target + 1], self.describe(frame, boxes))[0]
        return result

    def adapt(self, frame: Frame, references: Array, boxes: Floats, rates: Floats) -> Array:
        """New references, each moved by its rate (0 to 1) towards what its box shows now."""
        rates = rates.reshape(-1, *[1] * (references.ndim - 1))
        return ((1 - rates) * references + rates * self.describe(frame, boxes)).astype(references.dtype)
