"""A clip of which some frames are labelled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mottrack.core.arrays import Bools
from mottrack.core.tracks import Tracks
from mottrack.experiment.few_frames.sampling import USUAL_COUNT, effective_count
from mottrack.metrics.pairs import overlapping
from mottrack.metrics.selection import scored_scope

_UNMOVED_IOU = 0.95  # rounding, or a nudge, does not make a drafted box the user's own


@dataclass(frozen=True, eq=False)
class LabelledClip:
    """`truth` holds on `frames`, out of `length` from `first` on. `drafted` marks its unmoved boxes."""

    truth: Tracks
    frames: tuple[int, ...]
    length: int
    drafted: Bools
    first: int = 1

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
    def whole(cls, truth: Tracks | None) -> Self:
        """Full ground truth leaves nothing to estimate, so it counts as a single frame out of one."""
        assert truth is not None
        return cls(truth, (1,), 1, np.zeros(len(truth), bool))

    @property
    def step(self) -> float:
        """How many frames each labelled one stands for."""
        return self.length / len(self.frames)

    @property
    def worth(self) -> float:
        """How many evenly spread frames the labelled ones are worth."""
        return effective_count([frame - self.first + 1 for frame in self.frames], self.length)

    def within(self, span: range) -> Self:
        """The part of the clip in these consecutive frames."""
        rows = (self.truth.frames >= span.start) & (self.truth.frames < span.stop)
        return replace(
            self,
            truth=self.truth.select(rows),
            frames=tuple(frame for frame in self.frames if frame in span),
            length=min(span.stop, self.length + 1) - span.start,
            drafted=self.drafted[rows],
            first=span.start,
        )


def few_frame_clip(
    truth: Tracks, length: int, evaluation: Mapping[str, Any], draft: Tracks | None = None
) -> LabelledClip | None:
    """None for ground truth that covers most of the clip, or most of a long stretch of it."""
    if not (frames := scored_scope(truth, evaluation.get("only_labelled_frames", False)).frames):
        return None
    span = length if len(frames) <= USUAL_COUNT else frames[-1] - frames[0] + 2
    if draft is None and 2 * len(frames) > span:
        return None
    return LabelledClip.of(truth._with(scope=replace(truth.scope, frames=frames)), length, draft)
