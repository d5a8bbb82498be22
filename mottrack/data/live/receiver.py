"""The thread that keeps up with a live source, reconnects to it, and offers its newest picture."""

import atexit
import math
import threading
from collections import deque
from time import monotonic
from typing import NamedTuple

import av
import av.logging

from mottrack.core.errors import InputError, MottrackError
from mottrack.data.live import RECEIVER_THREAD
from mottrack.data.live.address import LiveSource
from mottrack.data.live.connection import PLAYLIST_SECONDS, Connection, cause_of, connected
from mottrack.data.live.timeline import LiveTimeline

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.25, 4.0
_PATIENCE = 0.8  # of a frame's time; below 1, so that a backlog shrinks
_POLL_SECONDS = 0.1
_CLOSING_SECONDS = 1.0
_KEPT_NEWS = 16
_FAILURES = (av.FFmpegError, OSError, InputError, UnicodeError)


class Received(NamedTuple):
    picture: av.VideoFrame
    number: int
    time: float
    fps: float


class Receiver:
    """`news` gathers what the user should hear of breaks. `failure` is set if the source ended badly."""

    def __init__(self, source: LiveSource, fps: float | None, reconnect_seconds: float) -> None:
        self.news: deque[str] = deque(maxlen=_KEPT_NEWS)
        self.failure: Exception | None = None
        self.is_recording = False
        self._source, self._fps, self._reconnect_seconds = source, fps, reconnect_seconds
        self._timeline: LiveTimeline | None = None
        self._lost_at: float | None = None
        self._last_whole: Connection | None = None
        self._newest: Received | None = None
        self._offered_at = -math.inf
        self._is_over = False
        self._changed = threading.Condition()
        self._stop = threading.Event()
        # A daemon, since FFmpeg cannot be interrupted while it waits for a silent server.
        self._thread = threading.Thread(target=self._run, name=RECEIVER_THREAD, daemon=True)
        self._thread.start()

    @property
    def is_exhausted(self) -> bool:
        return self._is_over and self._newest is None

    def take(self) -> Received | None:
        """The newest picture, once. None if there is none shortly, so that the caller can heed signals."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._is_over, _POLL_SECONDS)
            taken, self._newest = self._newest, None
            self._changed.notify_all()
        return taken

    def close(self) -> None:
        with self._changed:
            self._stop.set()
            self._changed.notify_all()
        self._thread.join(_CLOSING_SECONDS)
        if self._thread.is_alive():
            # Until its wait times out FFmpeg calls back into Python, which would crash once that has ended.
            atexit.register(self._thread.join, PLAYLIST_SECONDS + _CLOSING_SECONDS)

    def _run(self) -> None:
        try:
            with av.logging.Capture() as self._log:  # if the user has turned it on, it quotes the address
                self.failure = self._keep_receiving()
        except Exception as fault:
            self.failure = fault
        finally:
            with self._changed:
                self._is_over = True
                self._changed.notify_all()

    def _keep_receiving(self) -> MottrackError | None:
        pause = _FIRST_PAUSE_SECONDS
        while not self._stop.is_set() and (cause := self._receive()) and not self._stop.is_set():
            if self._timeline is None:
                return InputError(cause, str(self._source))
            if self.is_recording:
                return MottrackError(f"{self._source}: the recording broke off: {cause}")
            if self._lost_at is None:
                self._lost_at, pause = monotonic(), _FIRST_PAUSE_SECONDS
                self._timeline.interrupt()
                if self._reconnect_seconds:
                    self.news.append(
                        f"lost {self._source} after frame {self._timeline.number}: {cause}; reconnecting"
                    )
            if (left := self._lost_at + self._reconnect_seconds - monotonic()) <= 0:
                return MottrackError(
                    f"{self._source}: gave up after {self._reconnect_seconds:g} s without a picture: {cause}"
                )
            self._stop.wait(min(pause, left))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
        return None

    def _receive(self) -> str | None:
        """One connection from start to end. Returns why it broke, or None if the source is finished."""
        self._log.clear()
        try:
            with connected(self._source, self._stop.is_set, is_first=self._timeline is None) as connection:
                if self._is_replay(connection):
                    return None
                for picture in connection.pictures:
                    self._pass_on(picture, connection)
        except _FAILURES as error:
            return cause_of(error, self._source)
        self._last_whole = connection
        return None if self.is_recording else "the stream ended"

    def _is_replay(self, connection: Connection) -> bool:
        """A file that is sent without its length shows itself only by starting over."""
        earlier, self._last_whole = self._last_whole, None
        if earlier is None or not earlier.came_at_once or earlier.first_packet != connection.first_packet:
            return False
        self.news.append("the stream starts over, so it is a recording and has ended")
        return True

    def _pass_on(self, picture: av.VideoFrame | None, connection: Connection) -> None:
        self._log.clear()
        if self._timeline is None:
            self.is_recording = connection.is_recording
            self._timeline = LiveTimeline(
                self._fps or connection.fps, is_stated=bool(self._fps), is_recording=self.is_recording
            )
        timeline = self._timeline
        if picture is None:
            timeline.skip()
            return
        before = timeline.time
        timeline.place(picture.time if connection.is_timed else None, monotonic())
        if self._lost_at is not None:
            self.news.append(
                f"reconnected after {monotonic() - self._lost_at:.1f} s, at frame {timeline.number}"
            )
            self._lost_at = None
        patience = _PATIENCE * min(timeline.time - before, 1 / timeline.fps) if connection.is_timed else 0
        self._offer(Received(picture, timeline.number, timeline.time, timeline.fps), patience)

    def _offer(self, received: Received, patience: float) -> None:
        """It replaces one that is not taken within `patience`, so a burst is played out, not dropped."""
        with self._changed:
            must_wait = self.is_recording or (self._newest and self._newest.number == 1)
            self._changed.wait_for(
                lambda: self._newest is None or self._stop.is_set(),
                None if must_wait else max(self._offered_at + patience - monotonic(), 0),
            )
            self._newest, self._offered_at = received, monotonic()
            self._changed.notify_all()
