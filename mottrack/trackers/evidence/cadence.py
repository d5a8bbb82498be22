"""On which frames the detector ran, how often, and what one of its runs is worth."""

import math
from collections import deque
from statistics import median_low

from mottrack.core.detections import Detections
from mottrack.core.frame import Frame

_PATIENCE_SECONDS = 1.0  # before the pace is known, a longer silence means that nothing is there
_REMEMBERED_GAPS = 8
_DENSE_PACE, _SPARSE_PACE = 0.15, 0.33  # seconds; in the second, a walker moves by a whole box width
_INDEPENDENT_FPS = 30.0


def frame_weight(seconds: float) -> float:
    """What a run of the detector counts for. Beyond 30 a second it only repeats its errors."""
    return min(1.0, seconds * _INDEPENDENT_FPS)


class Cadence:
    """`stride` is the usual number of frames from one run of the detector to the next, `pace` the seconds.

    A file of detections does not tell a frame that was skipped from one with no boxes. So until a frame comes
    with `Detections.skipped()`, the stride is the greatest common divisor of the gaps between boxes.
    """

    def __init__(self) -> None:
        self.stride = 1
        self._gaps: deque[int] = deque(maxlen=_REMEMBERED_GAPS)
        self._latest: int | None = None
        self._is_told = False
        self._last_frame: tuple[int, float] | None = None
        self._periods: deque[float] = deque(maxlen=_REMEMBERED_GAPS)
        self._period = 0.0

    @property
    def pace(self) -> float:
        return self.stride * self._period

    @property
    def sparseness(self) -> float:
        """From 0 to 1, how far the runs lie too far apart for one to vouch for the next."""
        return min(max((self.pace - _DENSE_PACE) / (_SPARSE_PACE - _DENSE_PACE), 0.0), 1.0)

    def detector_ran(self, frame: Frame, detections: Detections) -> bool:
        """Take the next frame."""
        self._time(frame)
        if detections is Detections.skipped():
            self._is_told = True
            return False
        gap = None if self._latest is None else frame.number - self._latest
        if len(detections) or self._is_told:
            self._latest = frame.number
            if gap is not None:
                self._gaps.append(gap)
                self.stride = self._stride(gap)
            return True
        if gap is None:
            return True
        return gap % self.stride == 0 if self._gaps else gap * self._period > _PATIENCE_SECONDS

    def _stride(self, gap: int) -> int:
        if self._is_told:
            return median_low(self._gaps)
        is_pace = len(self._gaps) > 1 or gap * self._period <= _PATIENCE_SECONDS
        return math.gcd(*self._gaps) if is_pace else 1

    def _time(self, frame: Frame) -> None:
        """Timestamps overrule the stated rate. Their median is not moved by a pause."""
        if frame._time is not None and self._last_frame is not None:
            number, time = self._last_frame
            self._periods.append((frame.time - time) / (frame.number - number))
        self._period = median_low(self._periods) if self._periods else 1 / frame.fps
        self._last_frame = frame.number, frame.time
