"""Look-up tables for colour and brightness, so that a kernel converts just the pixels that it reads."""

from functools import cache

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.core.opencv import cv2

_LEVELS = 32
_LEAST_CHROMA = 20  # below this, hue is mostly sensor noise
_DARK = 12.0  # grey levels; below this the scale turns linear, or it would amplify sensor noise

# Brightness on a logarithmic scale from 0 to 255, on which an edge is as strong in shadow as in sunlight.
# It is indexed by blue + 2 green + red.
LOG_LUMA = (255 * np.log1p(np.arange(4 * 255 + 1) / 4 / _DARK) / np.log1p(255 / _DARK)).astype(np.float32)


@cache
def hsv_table(hues: int, saturations: int, values: int, greys: int) -> Ints:
    """The bin of each colour, indexed by [blue >> 3, green >> 3, red >> 3].

    Colourless pixels go by brightness alone into `greys` bins, which come first. They carry grey footage.
    """
    cube = (np.indices((_LEVELS,) * 3).reshape(3, 1, -1).T * 8 + 4).astype(np.uint8)
    hue, saturation, value = cv2.cvtColor(cube, cv2.COLOR_BGR2HSV_FULL)[:, 0].T.astype(np.int64)
    hue_bin = (hue * hues + 128) // 256 % hues  # centred on red, which lies at both ends
    coloured = (
        greys + (hue_bin * saturations + saturation * saturations // 256) * values + value * values // 256
    )
    grey = np.sqrt(value / 256) * greys  # finer among the dark shades that most clothes have
    bins = np.where(np.ptp(cube[:, 0], axis=1) < _LEAST_CHROMA, grey, coloured)
    return bins.astype(np.uint16).reshape((_LEVELS,) * 3)
