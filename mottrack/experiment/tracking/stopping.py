"""Ending the tracking between two frames, so that what was tracked can be kept."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from mottrack.core.errors import MottrackError
from mottrack.core.frame import Frame


def follow(
    frames: Iterable[Frame], on_frame: Callable[[int], None], stop_waiting: Callable[[], None] | None = None
) -> tuple[int, BaseException | None]:
    """The last frame tracked, and what to raise once the tracks are safe if that was not the end.

    A live source gives `stop_waiting`, which ends its wait for a frame. SIGTERM then acts like Ctrl-C, unless
    the program handles it itself.
    """
    last, stops = 0, list[BaseException]()
    heeds_termination = stop_waiting is not None and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL

    def stop(number: int) -> None:
        stops.append(KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number))
        if stop_waiting is not None:
            stop_waiting()

    with _deferred([signal.SIGINT, signal.SIGTERM] if heeds_termination else [signal.SIGINT], stop):
        try:
            for frame in frames:
                last = frame.number
                on_frame(last)
                if stops:
                    break
        except MottrackError as error:
            if not last:
                raise
            stops.append(error)
    return last, next(iter(stops), None)


@contextmanager
def _deferred(signals: list[signal.Signals], on_first: Callable[[int], None]) -> Iterator[None]:
    """The first signal of a kind only calls `on_first`. A second stops at once."""
    if threading.current_thread() is not threading.main_thread():
        signals = []
    usual = {int(number): signal.getsignal(number) for number in signals}

    def defer(number: int, _: object) -> None:
        signal.signal(number, usual[number])
        on_first(number)

    try:
        for number in usual:
            signal.signal(number, defer)
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
