"""The colour histogram of eq. 5."""

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.trackers.spa.view import window

COLOUR_BINS = 8**3
_CORE_MARGIN = -0.12  # box sizes


def colour_bins(colours: Image | Floats) -> Ints:
    """The function h: eight levels for each of blue, green and red."""
    levels = colours.astype(np.int16) >> 5
    return levels[..., 0] * 64 + levels[..., 1] * 8 + levels[..., 2]


def colour_histogram(colours: Image) -> Floats:
    """The share of K×3 pixels in each bin."""
    return np.bincount(colour_bins(colours), minlength=COLOUR_BINS) / max(len(colours), 1)


def core_histogram(image: Image, box: Floats) -> Floats:
    """The histogram of a box's middle, which is mostly target."""
    return colour_histogram(image[window(box, _CORE_MARGIN, image.shape)].reshape(-1, 3))
