"""What is sent to a worker, and what comes back."""

import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from mottrack.core.arrays import Array
from mottrack.core.detections import Detections
from mottrack.core.errors import MottrackError
from mottrack.data.formats.interface import Written
from mottrack.experiment.source import SequenceSource
from mottrack.experiment.tracker_spec import TrackerSpec


@dataclass(frozen=True, eq=False)
class Feed:
    """The frames that the jobs of one sequence share.

    `frames` and `pixels` (of one frame) are estimates for planning. `detections` replace the sequence's
    own. With `last_frame` the jobs see no later frame.
    """

    name: str
    source: SequenceSource
    frames: int
    pixels: int
    detections: Mapping[int, Detections] | None = None
    last_frame: int | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """One tracker on one sequence with one seed. Without a `spec`, it runs the sequence's detector."""

    feed: Feed
    spec: TrackerSpec | None = None
    seed: int = 0

    @property
    def label(self) -> str:
        return "" if self.spec is None else self.spec.label


@dataclass(frozen=True)
class Outcome:
    """A job's boxes as MOT text, or else its `error`.

    `seconds` is its own work on its `frames`, of which it never saw the empty `skipped_frames`. Other
    jobs of its batch may share the `shared_seconds` of that.
    """

    text: str = ""
    frames: int = 0
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    sequence_notes: tuple[str, ...] = ()
    error: str | None = None
    trace: str | None = None
    skipped_frames: int = 0
    shared_seconds: float = 0.0
    extras: str | None = None  # what the text cannot hold, such as the names of its classes
    embeddings: Array | None = field(default=None, compare=False)  # a detector's, a row for each box

    @property
    def written(self) -> Written:
        return Written(self.text, self.extras)

    @classmethod
    def failure(cls, error: BaseException, frame: int | None = None) -> Self:
        """A known cause speaks for itself; anything else is a bug, whose author will want the traceback."""
        place = "" if frame is None else f"in frame {frame}: "
        if isinstance(error, MottrackError):
            return cls(error=f"{place}{error}")
        return cls(
            error=f"{place}{type(error).__name__}: {error}", trace="".join(traceback.format_exception(error))
        )
