"""The mixture-of-Gaussians foreground (section 1, step 1), helped by knowing where the targets are."""

import numpy as np

from mottrack.core.arrays import Bools, Floats, Image, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.detectors.background.blobs import pixels_of
from mottrack.detectors.background.foreground import Foreground
from mottrack.trackers.spa.shrinking import covered_by, region_of
from mottrack.trackers.spa.silhouettes import colour_bins, colour_histogram, core_histogram

_CHECK_SECONDS = 0.11
_STILL_LEVELS = 10  # a pixel is still if no channel changed by more than this
_LONG_STILL = 15  # checks
_OPENING_SECONDS = 0.3  # a target that is found this early was in the first frame
_OPENING_MARGIN = 0.15  # box sizes
_GUESS_SECONDS = 15.0  # how long the background behind the first targets is taken for a guess

_SURROUND_MARGIN = 0.3  # box sizes
_TARGET_ODDS = 1.5
_BLURRED_EDGE = np.ones((5, 5), np.uint8)


class HealingForeground:
    """Foreground that is long still and outside every recent box is a ghost, and becomes background.

    Behind the first frame's targets the background is a guess, so there either sign is enough. The model's
    own test for ghosts is off: it knows no boxes, and can take a slow target for one.
    """

    _earlier: Image
    _checks_still: Image
    _guessed: Image

    def __init__(self) -> None:
        self._model = Foreground(ghosts=False)
        self._seconds = self._checked = 0.0

    def update(self, frame: Frame, boxes: Floats, recent: Floats) -> Image:
        """The frame's mask, which is smaller than a large frame. The frame's image must stay as it is.

        `boxes` are all that may be targets now, and `recent` all that lately were.
        """
        model = self._model
        if not self._seconds:
            model.update_shrunk(frame._with_image(without_targets(frame.image, boxes)))
        restarts = model.restarts
        mask = model.update_shrunk(frame)
        scale = mask.shape[1] / frame.image.shape[1]
        if not self._seconds or model.restarts > restarts:
            self._earlier, self._seconds, self._checked = model.image, 0.0, 0.0
            self._checks_still, self._guessed = np.zeros(mask.size, np.uint8), np.zeros_like(mask)
        if self._seconds <= _OPENING_SECONDS:
            self._guessed |= covered_by(boxes * scale, _OPENING_MARGIN, mask.shape)
        if self._seconds - self._checked >= _CHECK_SECONDS:
            ghosts = self._find_ghosts(mask, boxes * scale, recent * scale)
            model.reveal(ghosts)
            self._checked = self._seconds
            if len(ghosts):
                mask = mask.copy()
                mask.ravel()[ghosts] = 0
        self._seconds += model.seconds
        return mask

    def _find_ghosts(self, mask: Image, boxes: Floats, recent: Floats) -> Ints:
        """Their flat indices."""
        image, before, pixels = self._model.image, self._checks_still, pixels_of(mask)
        self._checks_still = np.zeros(mask.size, np.uint8)
        _count_still(pixels, image.ravel(), self._earlier.ravel(), before, self._checks_still)
        self._earlier, checks = image, self._checks_still.take(pixels)
        ghosts = pixels[checks == _LONG_STILL]
        if len(ghosts):
            ghosts = ghosts[_outside(ghosts, recent, mask)]
        if self._seconds < _GUESS_SECONDS:
            is_sign = (checks == _LONG_STILL) | ((checks > 0) & _outside(pixels, boxes, mask))
            if len(pixels := pixels[is_sign & (self._guessed.take(pixels) > 0)]):
                suspects = np.zeros_like(mask)
                suspects.ravel()[pixels] = 255
                ghosts = np.union1d(ghosts, pixels_of(cv2.medianBlur(suspects, 3)))
        return ghosts


def without_targets(image: Image, boxes: Floats) -> Image:
    """A guess at the background: each target's pixels are painted over by the nearest other of their row."""
    hidden, painted = _target_pixels(image, boxes), image.copy()
    rows, width = np.flatnonzero(hidden.any(axis=1)), image.shape[1]
    columns = np.arange(width, dtype=np.int32)
    left = np.maximum.accumulate(np.where(hidden[rows], -2 * width, columns), axis=1)
    right = np.minimum.accumulate(np.where(hidden[rows], 3 * width, columns)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(columns - left < right - columns, left, right).clip(0, width - 1)
    painted[rows] = image[rows[:, None], nearest]
    return painted


def _target_pixels(image: Image, boxes: Floats) -> Bools:
    """The pixels of each box whose colour is commoner in its middle than around it."""
    unboxed, found = covered_by(boxes, 0, image.shape) == 0, np.zeros(image.shape[:2], np.uint8)
    for box in boxes:
        whole, around = region_of(box, 0, image.shape), region_of(box, _SURROUND_MARGIN, image.shape)
        inner, outer = core_histogram(image, box), colour_histogram(image[around][unboxed[around]])
        found[whole] |= (inner > _TARGET_ODDS * outer)[colour_bins(image[whole])]
    return cv2.dilate(cv2.medianBlur(found, 3), _BLURRED_EDGE) > 0


def _outside(pixels: Ints, boxes: Floats, like: Image) -> Bools:
    return covered_by(boxes, 0, like.shape).take(pixels) == 0


@kernel
def _count_still(pixels: Ints, image: Image, earlier: Image, counted: Image, counts: Image) -> None:
    """The `counts` of those `pixels` that are still are one more than was `counted`. All are flat."""
    for index in range(len(pixels)):
        pixel, change = pixels[index], np.int64(0)
        for channel in range(3):
            change = max(
                change, abs(np.int64(image[3 * pixel + channel]) - np.int64(earlier[3 * pixel + channel]))
            )
        counts[pixel] = (change <= _STILL_LEVELS) * min(counted[pixel] + 1, _LONG_STILL)
