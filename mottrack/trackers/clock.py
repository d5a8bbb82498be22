"""The order and the times of the frames that one tracker is given."""

from mottrack.core.errors import InputError
from mottrack.core.frame import Frame


class Clock:
    """Give it each frame through `placed`, and once that is tracked, through `advance`."""

    def __init__(self) -> None:
        self.number: int | None = None  # of the latest frame
        self._time = self._fps = 0.0
        self._counts_from_zero = True

    def placed(self, frame: Frame) -> Frame:
        """The frame, with a number and a time that both follow the last one's."""
        if self.number is None:
            return frame
        if frame._time is not None and frame.time <= self._time:
            change = "stands still" if frame.time == self._time else "runs backwards"
            raise InputError(
                f"time {change}: a frame at {frame.time:.3f} s follows frame {self.number} at "
                f"{self._time:.3f} s; give timestamps from a clock that only advances, or create a new "
                "tracker for a new recording"
            )
        if frame._time is not None and frame.number == 1 <= self.number:  # it has a time alone
            return frame._placed(self.number + 1, frame.time)
        if frame.number <= self.number:
            raise InputError(f"frames must come in order, but {frame.number} follows {self.number}")
        if frame._time is not None or (self._counts_from_zero and frame.fps == self._fps):
            return frame
        return frame._placed(frame.number, self._time + (frame.number - self.number) / frame.fps)

    def seconds_to(self, frame: Frame) -> float:
        """The time from the last frame to this one; for the first, that of one frame."""
        if self.number is None:
            return 1 / frame.fps
        return (frame.number - self.number) / frame.fps if frame._time is None else frame.time - self._time

    def advance(self, frame: Frame) -> None:
        self.number, self._time, self._fps = frame.number, frame.time, frame.fps
        self._counts_from_zero = frame._time is None
