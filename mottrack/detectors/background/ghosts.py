"""Telling a target from the ghost it leaves where the background was learnt with the target in it.

A target's outline is an edge in the image. A ghost's outline is an edge in the background model.
"""

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import fast_kernel
from mottrack.core.opencv import cv2
from mottrack.detectors.background.blobs import pixels_of

_PRIOR_CONTRAST = 100.0  # a few pixels of outline decide nothing
_REACH = 2
_CHECK_SECONDS = 0.25
_STILL_CHECKS = (2, 6)  # the fewest and the most that a pixel must stay still
_STILL_LEVELS = 10  # a pixel is still if no channel changed by more than this


class Stillness:
    """Finds changed pixels that have kept their new colour for as long as they had shown the old one.

    Only these may be learnt as ghosts: the inside of a plain, slow target is still too, but not for long.
    """

    def __init__(self, image: Image) -> None:
        self._earlier = image.copy()
        self._seconds = 0.0
        self._checks_still = np.zeros(image.shape[:2], np.uint8)
        self._checks_unchanged = np.zeros(image.shape[:2], np.uint8)

    def settled(self, image: Image, changed: Image, seconds: float) -> Image | None:
        """Their mask, `seconds` after the last frame; None between two checks."""
        self._seconds += seconds
        if self._seconds < _CHECK_SECONDS:
            return None
        still = cv2.inRange(cv2.absdiff(image, self._earlier), (0,) * 3, (_STILL_LEVELS,) * 3) & changed
        self._earlier, self._seconds = image.copy(), 0.0
        self._checks_still = cv2.add(self._checks_still, still & 1) & still
        self._checks_unchanged = cv2.add(self._checks_unchanged, ~changed & 1)
        return cv2.compare(self._checks_still, self._checks_unchanged.clip(*_STILL_CHECKS), cv2.CMP_GE)


def ghost_pixels(
    suspects: Image, share: float, changed: Image, image: Image, gain: float, background: Image
) -> Ints:
    """Flat indices of the blobs of `suspects` with under `share` of their outline's contrast in the image.

    An outline counts only where it borders on pixels that have not `changed`.
    """
    count, blobs = cv2.connectedComponents(suspects)
    pixels = pixels_of(suspects)
    contrast = np.full((count, 2), _PRIOR_CONTRAST)
    _add_outline_contrast(contrast, pixels, blobs, changed, image, gain, background)
    is_ghost = contrast[:, 0] < share * contrast.sum(axis=1)
    return pixels[is_ghost[blobs.ravel()[pixels]]]


@fast_kernel
def _add_outline_contrast(
    contrast: Floats, pixels: Ints, blobs: Ints, changed: Image, image: Image, gain: float, background: Image
) -> None:
    """Sum each blob's contrast across its outline: in the image (column 0) and the background (column 1)."""
    height, width = blobs.shape
    for pixel in pixels:
        y, x = pixel // width, pixel % width
        for down, right in ((0, _REACH), (0, -_REACH), (_REACH, 0), (-_REACH, 0)):
            v, u = y + down, x + right
            if 0 <= v < height and 0 <= u < width and not changed[v, u]:
                for c in range(3):
                    contrast[blobs[y, x], 0] += gain * abs(float(image[y, x, c]) - float(image[v, u, c]))
                    contrast[blobs[y, x], 1] += abs(float(background[y, x, c]) - float(background[v, u, c]))
