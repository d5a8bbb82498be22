"""A guess at the background behind the first frame's targets, so that they are foreground from the start."""

import numpy as np

from mottrack.core.arrays import Bools, Floats, Image
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.colours import colour_bins, colour_histogram, core_histogram
from mottrack.trackers.spa.view import window

_SURROUND_MARGIN = 0.3  # box sizes
_ODDS = 1.5
_BLURRED_EDGE = np.ones((5, 5), np.uint8)


def without_targets(image: Image, boxes: Floats) -> Image:
    """The image with each target's pixels painted over by the nearest other pixel of their row."""
    hidden = _target_pixels(image, boxes)
    width = image.shape[1]
    columns = np.arange(width, dtype=np.int32)
    left = np.maximum.accumulate(np.where(hidden, -2 * width, columns), axis=1)
    right = np.minimum.accumulate(np.where(hidden, 3 * width, columns)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(columns - left < right - columns, left, right).clip(0, width - 1)
    return np.take_along_axis(image, nearest[..., None], axis=1)


def _target_pixels(image: Image, boxes: Floats) -> Bools:
    """The pixels of each box whose colour is commoner in its middle than around it."""
    boxed, found = np.zeros(image.shape[:2], bool), np.zeros(image.shape[:2], np.uint8)
    for box in boxes:
        boxed[window(box, 0, image.shape)] = True
    for box in boxes:
        whole, around = window(box, 0, image.shape), window(box, _SURROUND_MARGIN, image.shape)
        inner, outer = core_histogram(image, box), colour_histogram(image[around][~boxed[around]])
        found[whole] |= (inner > _ODDS * outer)[colour_bins(image[whole])]
    return cv2.dilate(cv2.medianBlur(found, 3), _BLURRED_EDGE) > 0
