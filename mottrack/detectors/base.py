"""The detector interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from mottrack.core.arrays import Image
from mottrack.core.detections import Detections, as_detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame, as_frame
from mottrack.core.params import Component

Found = Detections | ArrayLike | None


class Detector(Component, ABC):
    """Finds boxes in the frames of one sequence, given in order. A subclass writes `find`."""

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.notes: list[str] = []
        self._last_number = 0

    def detect(self, frame: Frame | Image) -> Detections:
        """The detections of the next frame."""
        frame = as_frame(frame, self._last_number + 1)
        self._last_number = frame.number
        found = self.find(frame)
        try:
            return as_detections(found)
        except InputError as error:
            raise InputError(f"the detector's answer for frame {frame.number} is unusable: {error}") from None

    @abstractmethod
    def find(self, frame: Frame) -> Found:
        """Detections, or an N×5 array of (x, y, width, height, score)."""

    def note(self, message: str) -> None:
        """Tell the user something about this run, once."""
        if message not in self.notes:
            self.notes.append(message)


class FunctionDetector(Detector):
    """A user's function from a BGR image to boxes. It gets a copy, which it may draw on."""

    def __init__(self, function: Callable[..., Found], options: dict[str, Any]) -> None:
        super().__init__()
        self._function, self._options = function, options

    def find(self, frame: Frame) -> Found:
        return self._function(frame.image.copy(), **self._options)
