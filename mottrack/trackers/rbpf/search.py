"""What the defaults add to the search for a target from boxes: the motion as a prior."""

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.particle.clouds import CENTRE, SIZE, Clouds

# The patch likelihood is surer than it should be, so the motion is given more weight than its density has.
_POSITION_WEIGHT, _SCALE_WEIGHT = 8.0, 2.5


class Prediction:
    """The clouds as the motion left them, before the frame was looked at."""

    def __init__(self, clouds: Clouds) -> None:
        self._centres = clouds.mean()[:, None, CENTRE]
        self._spreads = clouds.spread().mean(axis=1, keepdims=True) + 1e-9
        scales = _log_scales(clouds.states)
        self._scales, self._scale_spreads = scales.mean(1, keepdims=True), scales.var(1, keepdims=True) + 1e-9

    def log_density(self, states: Floats) -> Floats:
        """How likely the motion makes each state, with heavy tails. Later rounds are not drawn from it."""
        moved = np.square(states[..., CENTRE] - self._centres).sum(axis=2) / self._spreads
        grown = np.square(_log_scales(states) - self._scales) / self._scale_spreads
        return -_POSITION_WEIGHT * np.log1p(moved) - _SCALE_WEIGHT * grown


def _log_scales(states: Floats) -> Floats:
    return np.log(states[..., SIZE].prod(axis=2)) / 2
