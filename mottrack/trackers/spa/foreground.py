"""The mixture-of-Gaussians foreground (section 1, step 1), helped by knowing where the targets are."""

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.detectors.background.foreground import Foreground
from mottrack.trackers.spa.opening import without_targets
from mottrack.trackers.spa.view import window

_CHECK_SECONDS = 0.11
_STILL_LEVELS = 10  # a pixel is still if no channel changed by more than this
_LONG_STILL = 15  # checks
_OPENING_SECONDS = 0.3  # a target that is found this early was in the first frame
_OPENING_MARGIN = 0.15  # box sizes
_GUESS_SECONDS = 15.0  # how long the background behind the first targets is taken for a guess


class HealingForeground:
    """Foreground that is long still and outside every box is a ghost, and becomes background.

    Behind the first frame's targets the background is a guess, so there either sign is enough. The model's
    own test for ghosts is off: it knows no boxes, and can take a slow target for one.
    """

    _earlier: Image
    _still_for: Image
    _guessed: Image

    def __init__(self) -> None:
        self._model = Foreground(ghosts=False)
        self._seconds = self._checked = 0.0

    def update(self, frame: Frame, boxes: Floats) -> Image:
        """The frame's mask, which is smaller than a large frame. `boxes` are all that may be targets."""
        if not self._seconds:
            self._model.update_shrunk(frame._with_image(without_targets(frame.image, boxes)))
        restarts = self._model.restarts
        mask = self._model.update_shrunk(frame)
        boxes = boxes * (mask.shape[1] / frame.image.shape[1])
        if not self._seconds or self._model.restarts > restarts:
            self._earlier, self._seconds, self._checked = _sampled(frame, mask), 0.0, 0.0
            self._still_for, self._guessed = np.zeros_like(mask), np.zeros_like(mask)
        if self._seconds <= _OPENING_SECONDS:
            self._guessed |= _covered(boxes, _OPENING_MARGIN, mask)
        if self._seconds - self._checked >= _CHECK_SECONDS:
            ghosts = self._find_ghosts(_sampled(frame, mask), mask, boxes)
            self._model.reveal(ghosts > 0)
            mask, self._checked = mask & ~ghosts, self._seconds
        self._seconds += self._model.seconds
        return mask

    def _find_ghosts(self, image: Image, mask: Image, boxes: Floats) -> Image:
        still = mask & cv2.inRange(cv2.absdiff(image, self._earlier), (0,) * 3, (_STILL_LEVELS,) * 3)
        self._earlier, self._still_for = image, (self._still_for + 1) & still
        long_still, outside = cv2.compare(self._still_for, _LONG_STILL, cv2.CMP_GE), ~_covered(boxes, 0, mask)
        ghosts = long_still & outside
        if self._seconds < _GUESS_SECONDS:
            ghosts |= cv2.medianBlur(self._guessed & still & (long_still | outside), 3)
        return ghosts


def _covered(boxes: Floats, margin: float, like: Image) -> Image:
    covered = np.zeros_like(like)
    for box in boxes:
        covered[window(box, margin, like.shape)] = 255
    return covered


def _sampled(frame: Frame, like: Image) -> Image:
    return cv2.resize(frame.image, like.shape[::-1], interpolation=cv2.INTER_NEAREST)
