"""What the segmentation remembers of a target."""

import math
from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.trackers.spa.outline import Outline
from mottrack.trackers.spa.segments import Segment

_PLAIN_FILL = 0.3  # a target that fills this much of its box is plainly in view
_LEAST_FOR_MOTION = 0.3
_UNLIKE, _ALIKE = 0.6, 0.9  # shares of the pixels whose colours are familiar
_SLACK = 1.2  # a colour is familiar up to this multiple of its usual area
_TELLING_SHARE = 0.4  # of the usual area


@dataclass(eq=False)
class Target:
    """`key` names the target for good, and `reference` is the appearance model's.

    `colours` and `centroid` are the models of eq. 6 and 7. `segment` is the latest frame's, and `taken` the
    share of its box that others owned then. `usual_fill` is the segments' running fill while it is detected.
    """

    key: int
    reference: Array
    colours: Floats
    centroid: Floats = field(default_factory=lambda: np.zeros(2))
    outline: Outline = field(default_factory=Outline)
    segment: Segment | None = None
    taken: float = 0.0
    usual_fill: float = _PLAIN_FILL
    frames: int = 1

    @property
    def in_view(self) -> float:
        """From 0 when the target owns no pixels, to 1 when it owns a fair part of its box."""
        return 0.0 if self.segment is None else min(self.segment.fill / _PLAIN_FILL, 1.0)

    @property
    def motion(self) -> Floats | None:
        """The flow of its pixels in box sizes a frame, if enough of them show."""
        return self.segment.motion if self.segment and self.in_view > _LEAST_FOR_MOTION else None

    @property
    def recognised(self) -> float:
        """From 0 to 1: how surely its pixels are itself, or a part of itself, by the area of each colour."""
        if self.segment is None:
            return 0.0
        share = self.segment.fill / self.usual_fill
        familiar = np.minimum(self.segment.colours, self.colours * _SLACK / share).sum()
        likeness = np.clip((familiar - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1)
        return float(likeness * min(share / _TELLING_SHARE, 1))

    def rate(self, elapsed: float) -> float:
        """How much of a model is replaced after `elapsed` time constants; more while it is young."""
        return max(1 - math.exp(-elapsed), 1 / (self.frames + 2)) if elapsed else 0.0

    def learn(self, rate: float, detected: bool, seconds: float) -> None:
        """Take in the latest segment."""
        self.frames += 1
        self.outline.learn(self.segment, seconds)
        if self.segment is not None:
            self.centroid = self.segment.centroid
            self.colours = self.colours + rate * self.in_view * (
                self.segment.lesson - self.segment.lesson.sum() * self.colours
            )
            self.usual_fill += rate * detected * (self.segment.fill - self.usual_fill)
