"""HSV bins as a look-up table, so that a kernel bins just the pixels that it reads."""

from functools import cache

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.core.opencv import cv2

_LEVELS = 32
_LEAST_CHROMA = 20  # below this, hue is mostly sensor noise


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
