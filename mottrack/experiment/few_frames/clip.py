"""A clip of which some frames are labelled."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mottrack.core.arrays import Bools
from mottrack.core.tracks import Tracks
from mottrack.metrics.pairs import overlapping

_UNMOVED_IOU = 0.95  # rounding, or a nudge, does not make a drafted box the user's own


@dataclass(frozen=True, eq=False)
class Clip:
    """`truth` holds on `frames`, out of `length`. `drafted` marks its boxes that were left as drafted."""

    truth: Tracks
    frames: tuple[int, ...]
    length: int
    drafted: Bools

    @classmethod
    def of(cls, truth: Tracks, length: int, draft: Tracks | None = None) -> Self:
        """For truth whose scope names its frames."""
        assert truth.scope.frames
        drafted = np.zeros(len(truth), bool)
        if draft is not None:
            pairs = overlapping(truth.frames, truth.boxes, draft.frames, draft.boxes)
            drafted[pairs.truth[pairs.similarity >= _UNMOVED_IOU]] = True
        return cls(truth, tuple(truth.scope.frames), max(length, truth.scope.frames[-1]), drafted)

    @classmethod
    def whole(cls, truth: Tracks) -> Self:
        """Full ground truth leaves nothing to estimate, so it counts as a single frame out of one."""
        return cls(truth, (1,), 1, np.zeros(len(truth), bool))

    @property
    def step(self) -> float:
        """How many frames each labelled one stands for."""
        return self.length / len(self.frames)
