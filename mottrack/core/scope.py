"""What ground truth says beyond its boxes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints, frozen

EVERY_FRAME = 0  # as the frame of a region


@dataclass(frozen=True, eq=False)
class Scope:
    """Where and how ground truth holds.

    `frames` are those that were labelled, ascending, or None if that is unknown. A range costs no memory.
    `regions` are rows of (frame, x, y, width, height) in which not every target was labelled. `protocol`
    names the benchmark, if the file showed that it is that benchmark's.
    """

    frames: Sequence[int] | None = None
    regions: Floats = field(default_factory=lambda: np.empty((0, 5)))
    protocol: str | None = None

    def __post_init__(self) -> None:
        regions = np.reshape(self.regions, (-1, 5))
        object.__setattr__(self, "regions", frozen(regions[np.argsort(regions[:, 0], kind="stable")], float))
        if self.frames is not None and not isinstance(self.frames, range):
            object.__setattr__(self, "frames", _compact(np.unique(np.asarray(self.frames, np.int64))))

    def is_labelled(self, frames: Ints) -> Bools:
        """Which of these frames were labelled."""
        known = self.frames
        if known is None:
            return np.ones(len(frames), bool)
        if isinstance(known, range):
            return (
                (frames >= known.start) & (frames < known.stop) & ((frames - known.start) % known.step == 0)
            )
        return np.isin(frames, known)

    @property
    def has_gaps(self) -> bool:
        """Whether there are unlabelled frames between the labelled ones."""
        return bool(self.frames and self.frames[-1] - self.frames[0] >= len(self.frames))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scope):
            return NotImplemented
        same_regions = np.array_equal(self.regions, other.regions)
        return same_regions and (self.frames, self.protocol) == (other.frames, other.protocol)


def _compact(frames: Ints) -> Sequence[int]:
    """A range if the frames are evenly spaced, so that equal frames compare equal."""
    if not len(frames):
        return range(0)
    steps = np.unique(np.diff(frames)).tolist() or [1]
    return range(frames[0], frames[-1] + 1, steps[0]) if len(steps) == 1 else tuple(frames.tolist())


UNKNOWN_SCOPE = Scope()
