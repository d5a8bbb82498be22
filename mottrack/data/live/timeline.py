"""Frame numbers and times that only advance, whatever the source's clock does and across breaks."""

_MAX_LEAD_SECONDS = 30.0  # a timestamp further ahead of the wall clock means that the camera's clock was set
_LEAST_STEP = 0.25  # of a frame's time; pictures that arrive together were not taken together
_RATE_SECONDS = 2.0
_RATE_TOLERANCE = 0.1


class LiveTimeline:
    """`number` and `time` are the latest picture's. `fps` begins as the header's rate, and is then measured.

    With `is_stated`, `fps` stays as it is given. A recording's pictures come when they are asked for, so
    their arrival tells nothing.
    """

    def __init__(self, fps: float, *, is_stated: bool, is_recording: bool) -> None:
        self.number, self.time, self.fps = 0, 0.0, fps
        self._is_stated, self._is_recording = is_stated, is_recording
        self._arrival = 0.0
        self._stamp: float | None = None
        self._skipped = 0
        self._is_broken = False
        self._measured_from = 1, 0.0

    def skip(self) -> None:
        """Count a picture that was not decoded."""
        self._skipped += 1

    def interrupt(self) -> None:
        """The next picture comes over a new connection, with a clock of its own."""
        self._is_broken = True

    def place(self, stamp: float | None, arrival: float) -> None:
        """Take a picture, with its timestamp if it has one and the wall clock's time, both in seconds."""
        frames, waited = 1 + self._skipped, arrival - self._arrival
        if self._is_broken:
            frames = max(round(waited * self.fps), frames)
        if self.number:
            self.time += frames / self.fps if self._is_broken else self._step(stamp, waited, frames)
        self.number += frames
        if self._is_broken:
            self._measured_from = self.number, self.time
        self._stamp, self._arrival, self._skipped, self._is_broken = stamp, arrival, 0, False
        if not (self._is_stated or self._is_recording):
            self._measure_rate()

    def _step(self, stamp: float | None, waited: float, frames: int) -> float:
        if stamp is not None and self._stamp is not None:
            step = stamp - self._stamp
            if step > 0 and (self._is_recording or step < waited + _MAX_LEAD_SECONDS):
                return step
        if self._is_recording or stamp is not None:
            return frames / self.fps
        return max(waited, _LEAST_STEP / self.fps)

    def _measure_rate(self) -> None:
        number, time = self._measured_from
        if self.time - time >= _RATE_SECONDS:
            measured = (self.number - number) / (self.time - time)
            self.fps = measured if abs(measured / self.fps - 1) > _RATE_TOLERANCE else self.fps
            self._measured_from = self.number, self.time
