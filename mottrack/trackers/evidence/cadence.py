"""On which frames the detector ran, and what one of its runs is worth."""

import math
from collections import deque

_PATIENCE_SECONDS = 1.0  # before the pace is known, a longer silence means that nothing is there
_REMEMBERED_GAPS = 8
_INDEPENDENT_FPS = 30.0


def frame_weight(seconds: float) -> float:
    """What a run of the detector counts for. Beyond 30 a second it only repeats its errors."""
    return min(1.0, seconds * _INDEPENDENT_FPS)


class Cadence:
    """A file of detections does not tell a frame that was skipped from one with no boxes. Its pace does.

    `stride` is the greatest common divisor of the latest gaps between frames with boxes.
    """

    def __init__(self) -> None:
        self.stride = 1
        self._gaps: deque[int] = deque(maxlen=_REMEMBERED_GAPS)
        self._latest: int | None = None

    def detector_ran(self, number: int, fps: float, has_boxes: bool) -> bool:
        """Take the next frame."""
        gap = None if self._latest is None else number - self._latest
        if has_boxes:
            self._latest = number
            if gap is not None:
                self._gaps.append(gap)
                is_pace = len(self._gaps) > 1 or gap <= _PATIENCE_SECONDS * fps
                self.stride = math.gcd(*self._gaps) if is_pace else 1
        if has_boxes or gap is None:
            return True
        return gap % self.stride == 0 if self._gaps else gap > _PATIENCE_SECONDS * fps
