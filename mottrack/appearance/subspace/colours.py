"""Which colours belong to a target, and which to its surroundings."""

import numpy as np

from mottrack.appearance.window import cut_window
from mottrack.core.arrays import Array, Floats, Image
from mottrack.core.kernels import fast_kernel

_LEVELS = 16  # of blue, green and red
_SIDE, _SURROUNDINGS = 32, 12  # window pixels in a box size, and around the box
_UNSEEN = 2e-4  # the share assumed for a colour inside; twice that outside


def count_colours(image: Image, box: Floats) -> Array:
    """Two colour histograms: of the box, weighted towards its middle, and of a band around it."""
    window = cut_window(image, box[None], _SIDE, _SURROUNDINGS)
    counts = _count(window.pixels, window.locate(box))
    return counts / np.maximum(counts.sum(axis=(1, 2, 3), keepdims=True), 1e-9)


def belonging(counts: Array) -> Array:
    """The probability that a colour is the target's, indexed by [blue >> 4, green >> 4, red >> 4]."""
    inside, around = counts
    return (inside + _UNSEEN) / (inside + around + 3 * _UNSEEN)


@fast_kernel
def _count(pixels: Image, box: Floats) -> Array:
    counts = np.zeros((2, _LEVELS, _LEVELS, _LEVELS), np.float32)
    for y in range(pixels.shape[0]):
        v = (y + 0.5 - box[1]) / box[3] * 2 - 1
        for x in range(pixels.shape[1]):
            u = (x + 0.5 - box[0]) / box[2] * 2 - 1
            around = max(abs(u), abs(v)) > 1
            weight = 1.0 if around else max(1 - u * u - v * v, 0.0)
            counts[int(around), pixels[y, x, 0] >> 4, pixels[y, x, 1] >> 4, pixels[y, x, 2] >> 4] += weight
    return counts
