"""How sharply this footage's targets manoeuvre, learnt from how the filters trail their detections."""

import math

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.particle.track import Track

_USUAL_LAG = 0.3  # detectors repeat their errors, so even a filter that keeps up shows some
_MOST_LAG = 8.0
_RATE = 0.05
_MOST = 30.0


class Agility:
    """`factor` multiplies the motion noise. It is near 1 for walkers and rises for balls or cars.

    A noisy detector scatters its boxes around the prediction. A filter that is too stiff finds them on the
    same side frame after frame, so the product of successive errors tells the two apart.
    """

    def __init__(self) -> None:
        self.factor = 1.0
        self._errors: dict[Track, Floats] = {}

    def learn(self, tracks: list[Track], errors: Floats) -> None:
        """Take the tracks that were matched in a frame, with their prediction errors in deviations."""
        latest = dict(zip(tracks, errors, strict=True))
        lags = [error @ self._errors[track] for track, error in latest.items() if track in self._errors]
        self._errors = latest
        if lags:
            push = (np.clip(lags, -_MOST_LAG, _MOST_LAG) - _USUAL_LAG).sum() / math.sqrt(len(lags))
            self.factor = min(max(self.factor * math.exp(_RATE * push), 1.0), _MOST)
