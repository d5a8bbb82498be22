"""Decoding the next frames on a thread while this one is tracked."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from mottrack.core.frame import Frame

FRAMES_AHEAD = 3  # enough to even out a slow frame on either side
_STEADY_USE = 3  # frames in a row; fewer may be a first look, or a detector on every other frame


def decoded_ahead(frames: Iterator[Frame]) -> Generator[Frame, None, None]:
    """The same frames. The thread works only while the pixels of every frame are used, and ends on `close`.

    It also advances `frames`, since a video decodes there to find a damaged end.
    """
    coming: deque[Future[Frame | None]] = deque()
    thread = ThreadPoolExecutor(1, thread_name_prefix="mottrack-decoding")
    used_in_a_row = 0
    try:
        while frame := coming.popleft().result() if coming else next(frames, None):
            yield frame
            used_in_a_row = used_in_a_row + 1 if frame._pixels_were_used else 0
            while used_in_a_row >= _STEADY_USE and len(coming) <= FRAMES_AHEAD:
                coming.append(thread.submit(_next_decoded, frames))
    finally:
        thread.shutdown(cancel_futures=True)


def _next_decoded(frames: Iterator[Frame]) -> Frame | None:
    if frame := next(frames, None):
        frame._decode_early()
    return frame
