"""The detector interface."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from mottrack.core.arrays import Image
from mottrack.core.detections import Detections, as_detections
from mottrack.core.frame import Frame, as_frame
from mottrack.core.params import Component


class Detector(Component, ABC):
    """Finds boxes in the frames of one sequence, given in order. A subclass writes `find`."""

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._last_number = 0

    def detect(self, frame: Frame | Image) -> Detections:
        """The detections of the next frame."""
        frame = as_frame(frame, self._last_number + 1)
        self._last_number = frame.number
        return as_detections(self.find(frame))

    @abstractmethod
    def find(self, frame: Frame) -> Detections | ArrayLike | None:
        """Detections, or an N×5 array of (x, y, width, height, score)."""
