"""What the lifecycle knows about one target, apart from its particles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.trackers.particle.clouds import CENTRE, SIZE, VELOCITY

# How many seconds each of these takes to fade.
_EVIDENCE_MEMORY = 0.5
_SIZE_MEMORY = 0.2
_SIGNATURE_MEMORY = 1.2
_VELOCITY_MEMORY = 1.0

_INDEPENDENT_FPS = 10.0  # above this rate a detector mostly repeats its errors
_STREAK_BONUS = 1.5  # log odds, reached after a second
_MISS_PENALTY = 1.0
_WEAK_DISCOUNT = 0.6
USUAL_LOG_ODDS = 2.0


def evidence_weight(seconds: float) -> float:
    """How much one frame counts, so that a high frame rate does not make false tracks look certain."""
    return math.sqrt(min(1.0, seconds * _INDEPENDENT_FPS))


@dataclass(eq=False)
class Track:
    """`state` is the latest estimate: centre, size and velocity, as in a cloud.

    `evidence` is the fading sum of its detections' log odds, and `trust` its value at the last detection.
    `signature` is its running colour histogram, or None without frames. `id` is 0 until the track is first
    shown. `age` and `unseen` are in seconds.
    """

    state: Floats
    signature: Array | None
    evidence: float
    trust: float
    id: int = 0
    hits: int = 1
    age: float = 0.0
    unseen: float = 0.0

    def move(self, estimate: Floats, seconds: float) -> None:
        """Take the filter's estimate for a new frame. Either `see` or `miss` follows."""
        self.state[CENTRE], self.state[VELOCITY] = estimate[CENTRE], estimate[VELOCITY]
        self.age += seconds
        self.evidence *= math.exp(-seconds / _EVIDENCE_MEMORY)

    def see(self, size: Floats, log_odds: float, signature: Array | None, seconds: float) -> None:
        """Learn from this frame's detection, and less from a weak one."""
        self.hits += 1
        heed = 2 / (1 + math.exp(_WEAK_DISCOUNT * (USUAL_LOG_ODDS - log_odds)))

        def rate(elapsed: float, memory: float) -> float:
            return min(1.0, heed * max(1 / self.hits, 1 - math.exp(-elapsed / memory)))

        self.state[SIZE] *= (size / self.state[SIZE]) ** rate(seconds + self.unseen, _SIZE_MEMORY)
        if signature is not None and self.signature is not None:
            self.signature = self.signature + rate(seconds, _SIGNATURE_MEMORY) * (signature - self.signature)
        steadiness = 0.0 if self.unseen else _STREAK_BONUS * min(1.0, self.age)
        self.evidence += evidence_weight(seconds) * (log_odds + steadiness)
        self.trust, self.unseen = self.evidence, 0.0

    def miss(self, seconds: float) -> None:
        """No detection in this frame."""
        self.unseen += seconds
        if not self.id:
            self.evidence -= evidence_weight(seconds) * _MISS_PENALTY

    def drift(self, seconds: float) -> None:
        """Glide on and slow down, once the track is lost and has no particles."""
        self.unseen += seconds
        self.state[CENTRE] += self.state[VELOCITY] * seconds
        self.state[VELOCITY] *= math.exp(-seconds / _VELOCITY_MEMORY)


def states_of(tracks: Sequence[Track]) -> Floats:
    """The tracks' states as rows."""
    return np.array([track.state for track in tracks]).reshape(-1, 6)


def unseen_of(tracks: Sequence[Track]) -> Floats:
    """The seconds since each track's last detection."""
    return np.array([track.unseen for track in tracks])
