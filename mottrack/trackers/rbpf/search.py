"""What the defaults add to the search for a target from boxes: a prior, and a watch for occlusion."""

import math
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.particle.clouds import CENTRE, SIZE, VELOCITY, Clouds

_SETTLING_FRAMES = 3
_USUAL_SECONDS = 1.0
# The patch likelihood is surer than it should be, so the motion is given more weight than its density has.
_POSITION_WEIGHT, _SCALE_WEIGHT = 8.0, 1.3


class Prediction:
    """The clouds as the motion left them, before the frame was looked at."""

    def __init__(self, clouds: Clouds) -> None:
        self._states = clouds.states.copy()
        self._centres = clouds.mean()[:, None, CENTRE]
        self._spreads = clouds.spread().mean(axis=1, keepdims=True) + 1e-9
        scales = _log_scales(clouds.states)
        self._scales, self._scale_spreads = scales.mean(1, keepdims=True), scales.var(1, keepdims=True) + 1e-9

    def log_density(self, states: Floats) -> Floats:
        """How likely the motion makes each state, with heavy tails. Later rounds are not drawn from it."""
        moved = np.square(states[..., CENTRE] - self._centres).sum(axis=2) / self._spreads
        grown = np.square(_log_scales(states) - self._scales) / self._scale_spreads
        return -_POSITION_WEIGHT * np.log1p(moved) - _SCALE_WEIGHT * grown

    def restore_half(self, states: Floats, target: int, size: tuple[int, int]) -> None:
        """Put every other particle of a target back on its course, within an image of this size."""
        states[target, ::2, CENTRE] = np.clip(self._states[target, ::2, CENTRE], 0, size)
        states[target, ::2, VELOCITY] = self._states[target, ::2, VELOCITY]


def _log_scales(states: Floats) -> Floats:
    return np.log(states[..., SIZE].prod(axis=2)) / 2


@dataclass
class OcclusionWatch:
    """Notices when a target's best patch stands out from the others much less than it usually does.

    What is usual keeps moving, so that a lasting change of looks is accepted and learnt in the end.
    """

    threshold: float
    hidden: bool = False
    usual: float = 0.0
    frames: int = 0

    def update(self, scattered: Floats, closest: Floats, seconds: float) -> None:
        """Take the misfits of the first, widely `scattered` round and those of the last."""
        background = np.sort(scattered)[len(scattered) * 3 // 4]
        contrast = max(1 - closest.min() / max(background, 1e-9), 0.0)
        self.frames += 1
        self.hidden = bool(self.frames > _SETTLING_FRAMES and contrast < self.threshold * self.usual)
        self.usual += max(1 / self.frames, -math.expm1(-seconds / _USUAL_SECONDS)) * (contrast - self.usual)
