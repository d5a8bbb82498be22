"""Brightness on a logarithmic scale, on which an edge is as strong in shadow as in sunlight."""

import numpy as np

_DARK = 12.0  # grey levels; below this the scale turns linear, or it would amplify sensor noise

# From 0 to 255, indexed by blue + 2 green + red.
LOG_LUMA = (255 * np.log1p(np.arange(4 * 255 + 1) / 4 / _DARK) / np.log1p(255 / _DARK)).astype(np.float32)
