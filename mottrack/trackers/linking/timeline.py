"""When each frame was taken, and on which frames the detector did not run.

Curves are kept by frame index and fitted in ticks. A tick is the usual time between two frames. Without
timestamps both equal the frame's number. With them, indices count the frames that exist, so that a dropped
frame is no miss and a pause takes no room.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence.kalman import Dynamics, Follower

_HICCUP_SECONDS, _HICCUP_STEPS = 1.0, 4  # a step that is longer than both says nothing about the rate
_SUBTICKS = 8  # the Kalman filter's steps come from a table, which then errs by a sixteenth of a frame
_MOST_FPS = 1000.0  # frames that were stamped in a burst must not make that table endless
_DECIMALS = 3  # of rates and ticks, so that rounding in the timestamps changes nothing


@dataclass(frozen=True)
class TimeAxis:
    """The times of a stretch of frames, with `fps` ticks a second and a run of the detector every `stride`.

    `stamps` are the indices and the ticks of the frames, if they have timestamps.
    """

    fps: float
    stride: int
    stamps: tuple[Floats, Floats] | None = None

    @property
    def pace(self) -> float:
        """The usual seconds between two runs of the detector."""
        return self.stride * (1 / self.fps)

    @property
    def subticks(self) -> int:
        return 1 if self.stamps is None else _SUBTICKS

    def ticks(self, frames: Ints) -> Floats:
        """Beyond the stretch, frames go on at the usual rate."""
        if self.stamps is None:
            return frames.astype(float)
        indices, ticks = self.stamps
        return np.interp(frames, indices, ticks) + (frames - np.clip(frames, indices[0], indices[-1]))

    def pauses(self, frames: Ints, seconds: float) -> Ints:
        """The places in these ascending frames before which the recording stopped for over `seconds`."""
        lost = np.diff(self.ticks(frames) - frames)
        return 1 + np.flatnonzero(lost > seconds * self.fps + _HICCUP_STEPS * self.stride)

    def follower(self, dynamics: Dynamics, pace: float, longest: float) -> Follower:
        """A Kalman filter over times `in_subticks`, for steps of up to `longest` ticks."""
        return Follower(dynamics, self.fps * self.subticks, pace, int(longest * self.subticks) + 2)

    def in_subticks(self, ticks: Floats) -> Ints:
        return np.rint(ticks * self.subticks).astype(np.int64)


class FrameTimeline:
    """The `numbers` and `indices` of the frames so far."""

    def __init__(self, fps: float) -> None:
        self.fps = fps
        self.numbers: list[int] = []
        self.indices: list[int] = []
        self._times: list[float] = []
        self._detected: list[bool] = []
        self._has_timestamps = False

    def add(self, frame: Frame, detector_ran: bool) -> int:
        """Take the next frame, and return its index."""
        self._has_timestamps |= frame._time is not None
        index = self.indices[-1] + 1 if self._has_timestamps and self.indices else frame.number
        self.fps = frame.fps
        self.numbers.append(frame.number)
        self.indices.append(index)
        self._times.append(frame.time)
        self._detected.append(detector_ran)
        return index

    def axis(self, stride: int, first: float = -np.inf, last: float = np.inf) -> TimeAxis:
        """For the frames between these indices. Timestamps overrule the stated rate and this `stride`."""
        rows = slice(bisect_left(self.indices, first), bisect_right(self.indices, last))
        indices, times = np.array(self.indices[rows]), np.array(self._times[rows])
        if not self._has_timestamps or len(indices) < 2:
            return TimeAxis(self.fps, stride)
        steps = np.diff(times) / np.diff(indices)
        longest = max(_HICCUP_SECONDS, _HICCUP_STEPS * median_low(steps.tolist()))
        fps = min(float(1 / steps[steps <= longest].mean()), max(self.fps, _MOST_FPS))
        fps = round(fps, _DECIMALS) if fps > 1 else fps
        ticks = indices[0] + np.round((times - times[0]) * fps, _DECIMALS)
        gaps = np.diff(indices[self._detected[rows]]).tolist()
        return TimeAxis(fps, median_low(gaps) if gaps else stride, (indices.astype(float), ticks))

    def undetected(self) -> Ints:
        """The indices of the frames on which the detector did not run."""
        return np.array(self.indices, np.int64)[~np.array(self._detected, bool)]

    def number_of(self, index: int) -> int:
        return self.numbers[bisect_left(self.indices, index)]

    def by_index(self, tracks: Tracks) -> Tracks:
        """The tracks with indices in place of their frames' numbers."""
        return _renumbered(tracks, self.numbers, self.indices) if self._has_timestamps else tracks

    def by_number(self, tracks: Tracks) -> Tracks:
        """The inverse of `by_index`, in the frames that exist."""
        return _renumbered(tracks, self.indices, self.numbers)


def _renumbered(tracks: Tracks, old: list[int], new: list[int]) -> Tracks:
    kept = tracks.select(np.isin(tracks.frames, old))
    return kept._with(frames=np.array(new, np.int64)[np.searchsorted(old, kept.frames)])
