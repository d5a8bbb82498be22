"""The mixture-of-Gaussians foreground (section 1, step 1), helped by knowing where the targets are."""

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.detectors.foreground import Foreground
from mottrack.trackers.spa.opening import without_targets
from mottrack.trackers.spa.view import window

_CHECK_SECONDS = 0.11
_STILL_LEVELS = 10  # a pixel is still if no channel changed by more than this
_PATIENCE = 15  # checks
_OPENING_SECONDS = 0.3  # a target that is found this early was in the first frame
_OPENING_MARGIN = 0.15  # box sizes
_HASTE_SECONDS = 15.0


class HealingForeground:
    """Foreground that stays still outside every box is a ghost, and becomes background.

    Where a target stood in the first frame, one still moment is enough. The model's own test for ghosts is
    off, since it knows no boxes and can take a slow target for one.
    """

    _earlier: Image
    _still_for: Image
    _stood: Image

    def __init__(self) -> None:
        self._model = Foreground(ghosts=False)
        self._seconds = self._checked = 0.0

    def update(self, frame: Frame, boxes: Floats) -> Image:
        """The frame's mask, which is smaller than a large frame. `boxes` are all that may be targets."""
        if not self._seconds:
            self._model.update_shrunk(Frame(without_targets(frame.image, boxes), fps=frame.fps))
        restarts = self._model.restarts
        mask = self._model.update_shrunk(frame)
        boxes = boxes * (mask.shape[1] / frame.image.shape[1])
        if not self._seconds or self._model.restarts > restarts:
            self._earlier, self._still_for, self._stood = (
                _sampled(frame, mask),
                *np.zeros((2, *mask.shape), np.uint8),
            )
            self._seconds = self._checked = 0.0
        if self._seconds <= _OPENING_SECONDS:
            for box in boxes:
                self._stood[window(box, _OPENING_MARGIN, mask.shape)] = 255
        if self._seconds - self._checked >= _CHECK_SECONDS:
            ghosts = self._find_ghosts(_sampled(frame, mask), mask, boxes)
            self._model.reveal(ghosts > 0)
            mask, self._checked = cv2.subtract(mask, ghosts), self._seconds
        self._seconds += 1 / frame.fps
        return mask

    def _find_ghosts(self, image: Image, mask: Image, boxes: Floats) -> Image:
        still = mask & cv2.inRange(cv2.absdiff(image, self._earlier), (0,) * 3, (_STILL_LEVELS,) * 3)
        for box in boxes:
            still[window(box, 0, mask.shape)] = 0
        self._earlier, self._still_for = image, (self._still_for + 1) & still
        ghosts = cv2.compare(self._still_for, _PATIENCE, cv2.CMP_GE)
        if self._seconds < _HASTE_SECONDS:
            ghosts |= cv2.medianBlur(still & self._stood, 3)
        return ghosts


def _sampled(frame: Frame, mask: Image) -> Image:
    return cv2.resize(frame.image, mask.shape[::-1], interpolation=cv2.INTER_NEAREST)
