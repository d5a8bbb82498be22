"""The detector interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from mottrack.core.arrays import Image
from mottrack.core.classes import ClassNames
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame, as_frame
from mottrack.core.intake import Intake
from mottrack.core.params import Component


class Detector(Component, ABC):
    """Finds boxes in the frames of one sequence, given in order. A subclass writes `find`."""

    _warm_up_frames = 0  # in which finding nothing is to be expected

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.notes: list[str] = []
        self._intake = Intake()
        self._last_number = 0
        self._empty_frames: int | None = 0  # None once something has been found
        self._empty_note = ""

    def detect(self, frame: Frame | Image) -> Detections:
        """The detections of the next frame."""
        frame = as_frame(frame, self._last_number + 1)
        self._last_number = frame.number
        found = self.find(frame)
        try:
            detections = self._intake.take(found, frame, self.notes)
        except InputError as error:
            raise InputError(f"the detector's answer for frame {frame.number} is unusable: {error}") from None
        self._note_if_nothing_yet(detections)
        return detections

    @abstractmethod
    def find(self, frame: Frame) -> Any:
        """Detections, an N×5 array of (x, y, width, height, score), or what else `Tracker.update` takes."""

    def note(self, message: str) -> None:
        """Tell the user something about this run, once."""
        if message not in self.notes:
            self.notes.append(message)

    def _classes_on_offer(self) -> ClassNames | None:
        """The classes that it can find, by number. None if only running it tells."""
        return None

    def _note_if_nothing_yet(self, detections: Detections) -> None:
        """A detector is not told which frame is the last, so the note stands until a box takes it back."""
        if self._empty_frames is None:
            return
        if self._empty_note in self.notes:
            self.notes.remove(self._empty_note)
        if detections:
            self._empty_frames = None
            return
        self._empty_frames += 1
        if self._empty_frames <= self._warm_up_frames:
            return
        frames = "its one frame" if self._empty_frames == 1 else f"any of {self._empty_frames} frames"
        self._empty_note = f"the detector found nothing in {frames}{self._advice_on_nothing()}"
        self.notes.append(self._empty_note)

    def _advice_on_nothing(self) -> str:
        return ""


class FunctionDetector(Detector):
    """A user's function from a BGR image to boxes. It gets a copy, which it may draw on."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__()
        self._function, self._options = function, options

    def find(self, frame: Frame) -> Any:
        return self._function(frame.image.copy(), **self._options)
