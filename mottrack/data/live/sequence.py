"""A camera or a stream as a sequence."""

from collections.abc import Callable, Iterator
from datetime import datetime

from av.video.reformatter import VideoReformatter

from mottrack.core.frame import Frame
from mottrack.data.limits import check_image_size
from mottrack.data.live.address import LiveSource, name_of
from mottrack.data.live.receiver import Received, Receiver
from mottrack.data.sequence import Sequence
from mottrack.data.video.index import Orientation
from mottrack.data.video.timing import ROUNDING_SECONDS


class LiveSequence(Sequence):
    """The newest frame each time that one is asked for. It can be iterated once, and must be closed.

    Numbers count the frames that were skipped too. A stated `fps` overrules the timestamps. `tell` hears of
    breaks as they happen. Of a recording, which has a known end, no frame is skipped.
    """

    def __init__(
        self, source: LiveSource, *, fps: float | None, reconnect_seconds: float, tell: Callable[[str], None]
    ) -> None:
        self._tell, self._has_stated_rate, self._is_stopped = tell, fps is not None, False
        self._converter = VideoReformatter()
        self._receiver = Receiver(source, fps, reconnect_seconds)
        try:
            self._first = first = self._next()
            assert first is not None
            self._stored_size = first.picture.width, first.picture.height
            check_image_size(*self._stored_size, str(source))
        except BaseException:
            self.close()
            raise
        self._orientation = Orientation.of(first.picture)
        self.is_recording = self._is_even = self._receiver.is_recording
        # What a live source showed cannot be tracked again, so one day's file must not replace another's.
        name = name_of(source) + ("" if self.is_recording else f"-{datetime.now():%Y%m%d-%H%M%S}")
        super().__init__(name, fps=first.fps, size=self._frame(first).size)

    def __iter__(self) -> Iterator[Frame]:
        received, self._first = self._first, None
        while received is not None:
            if (size := (received.picture.width, received.picture.height)) != self._stored_size:
                sizes = "{}×{} to {}×{}".format(*self._stored_size, *size)
                self.note(f"the picture changes size from {sizes}; frames and boxes keep to the first size")
            yield self._frame(received)
            received = self._next()

    def stop(self) -> None:
        """End the iteration, even while it waits. A signal handler may call this."""
        self._is_stopped = True

    def close(self) -> None:
        self._receiver.close()

    def _next(self) -> Received | None:
        receiver = self._receiver
        while not self._is_stopped:
            received, is_over = receiver.take(), receiver.is_exhausted
            while receiver.news:
                self._tell(receiver.news.popleft())
            if received is not None:
                return received
            if is_over:
                if receiver.failure is not None:
                    raise receiver.failure
                break
        return None

    def _frame(self, received: Received) -> Frame:
        picture = self._converter.reformat(received.picture, *self._stored_size, format="bgr24")
        image = self._orientation.upright(picture.to_ndarray())
        # A constant-rate recording gets no timestamps, so that it is tracked as its file would be.
        self._is_even &= abs(received.time - (received.number - 1) / received.fps) <= ROUNDING_SECONDS
        is_timed = not (self._has_stated_rate or self._is_even)
        return Frame(image, received.number, received.fps, time=received.time if is_timed else None)
