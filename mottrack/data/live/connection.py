"""One connection to a camera or a stream: its pictures, or the cause of its failure."""

import errno
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain, islice
from tempfile import TemporaryFile
from time import monotonic, sleep
from typing import IO, Any

import av
from av.container import InputContainer

from mottrack.core.errors import InputError
from mottrack.core.frame import DEFAULT_FPS
from mottrack.core.opencv import cv2
from mottrack.data.live.address import Address, Camera, LiveSource
from mottrack.data.video.index import video_stream

ANSWER_SECONDS = 5.0
_KEYFRAME_SECONDS = 20.0  # twice x264's usual distance between keyframes
PLAYLIST_SECONDS = 30.0  # HLS is silent for a segment at a time
_BACKLOG_SECONDS = 2.0
_POLL_SECONDS = 0.005  # a read that takes longer had to wait for the source
_MAX_FPS = 1000  # above it, a header gives its clock's rate for want of a frame rate
_MAX_THREADS = 4  # each delays the pictures by a frame
_MADE_OF_PARTS = ("rtsp", "hls", "dash")
_UNTIMED = ("mpjpeg", "mjpeg", "h264", "hevc")
_OPTIONS = {
    "analyzeduration": "500000",  # microseconds that are read before the first picture is handed out
    "rtsp_flags": "prefer_tcp",  # over UDP, a busy reader loses packets
    "allowed_media_types": "video",
}
_CAUSES: dict[type[Exception], str] = {
    av.error.HTTPUnauthorizedError: "the server wants a user name and password, or rejects those given (401)",
    av.error.HTTPForbiddenError: "the server forbids access (403); check the password or token",
    av.error.HTTPNotFoundError: "the server has no stream at this path (404)",
    av.error.HTTPServerError: "the server reports a fault of its own (5xx)",
    av.error.InvalidDataError: "what it sends is not a video that can be read",
    av.error.EOFError: "it closed the connection without sending a video",
    ConnectionRefusedError: "the connection was refused; check the host and the port",
}


class Connection:
    """Open it, read it and close it on one thread.

    `pictures` begin at a keyframe, with None for each that there was no time to decode. `is_recording` says
    that the source has a known end. `is_timed` says that its timestamps are real: for Motion JPEG, FFmpeg
    makes them up.
    """

    def __init__(self, source: LiveSource, is_stopped: Callable[[], bool], copy: IO[bytes] | None) -> None:
        self._place, self._is_stopped = str(source), is_stopped
        started = monotonic()
        self._container = container = (
            _open(source) if copy is None else av.open(copy, "r", metadata_errors="ignore")
        )
        self._waited = monotonic() - started
        self._stream = stream = video_stream(container, self._place)
        stream.thread_type = "AUTO"
        stream.codec_context.thread_count = min(max(cv2.getNumThreads(), 1), _MAX_THREADS)
        kind = container.format.name
        self._is_images = kind.endswith(("image2", "_pipe"))
        extent = container.duration if kind in _MADE_OF_PARTS else container.size
        self.is_recording = isinstance(source, Address) and bool(extent)
        self.is_timed = not (self._is_images or kind in _UNTIMED)
        rates = (float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate)
        self.fps = next((rate for rate in rates if rate <= _MAX_FPS), DEFAULT_FPS)
        self.first_packet: tuple[int | None, bytes] | None = None
        self._count = 0
        self._caught_up: tuple[float, float] | None = None
        self.pictures = self._pictures()

    @property
    def came_at_once(self) -> bool:
        """Whether the pictures so far came much faster than a camera could have taken them."""
        return self._waited < self._count / self.fps / 2

    def await_pictures(self) -> None:
        """Raise unless `pictures` has something to give."""
        if self._waited > ANSWER_SECONDS and self._stream.start_time is None:
            raise TimeoutError
        first = list(islice(filter(None, self.pictures), 1 + self._is_images))
        if not first:
            raise InputError("it sent no picture that can be decoded", self._place)
        if self._is_images and len(first) == 1:
            raise InputError(
                "this is a single image, not a video; give the address of the stream", self._place
            )
        self.pictures = chain(first, self.pictures)

    def close(self) -> None:
        self._container.close()

    def _pictures(self) -> Iterator[av.VideoFrame | None]:
        has_begun = is_late = False
        deadline = monotonic() + _KEYFRAME_SECONDS
        for packet in self._packets():
            if monotonic() > deadline:
                raise InputError(f"it sent no whole picture for {_KEYFRAME_SECONDS:g} s", self._place)
            if (
                packet.size
                and packet.stream_index == self._stream.index
                and (has_begun or packet.is_keyframe)
            ):
                has_begun = True
                self.first_packet = self.first_packet or (packet.pts, bytes(packet))
                self._count += 1
                is_late = (self._is_behind(packet) or is_late) and not packet.is_keyframe
                for picture in [None] if is_late else self._decode(packet):
                    yield picture
                    deadline = monotonic() + _KEYFRAME_SECONDS
        yield from self._decode(None)

    def _packets(self) -> Iterator[av.Packet]:
        packets, asked, has_ended = self._container.demux(), monotonic(), False
        while not self._is_stopped():
            try:
                packet = next(packets, None)
            except BlockingIOError:  # a camera on macOS has no picture yet
                if monotonic() - asked > ANSWER_SECONDS:
                    raise TimeoutError from None
                sleep(_POLL_SECONDS)
                packets = self._container.demux()
                continue
            except IndexError:  # PyAV raises it at the end, if a new stream has turned up midway
                return
            except OSError as error:
                if error.errno != errno.EIO or self.is_recording:
                    raise
                if has_ended:
                    return
                # So FFmpeg ends an HTTP reply that has no length. It may still hold a last packet.
                packets, has_ended = self._container.demux(), True
                continue
            if packet is None:
                return
            self._waited += (waited := monotonic() - asked)
            if waited > _POLL_SECONDS:
                self._caught_up = None
            yield packet
            asked = monotonic()

    def _is_behind(self, packet: av.Packet) -> bool:
        """Whether decoding alone is too slow, so that packets have been piling up unread."""
        if self.is_recording or not self.is_timed or packet.dts is None:
            return False
        now, time = monotonic(), packet.dts * float(packet.time_base or 0)
        then, time_then = self._caught_up = self._caught_up or (now, time)
        return now - then > time - time_then + _BACKLOG_SECONDS

    def _decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        try:
            return self._stream.decode(packet)
        except av.FFmpegError:  # a damaged packet is passed over
            return []


@contextmanager
def connected(source: LiveSource, is_stopped: Callable[[], bool], *, is_first: bool) -> Iterator[Connection]:
    """A connection whose first picture has come."""
    with ExitStack() as opened:

        def connect(copy: IO[bytes] | None = None) -> Connection:
            connection = opened.enter_context(closing(Connection(source, is_stopped, copy)))
            connection.await_pictures()
            return connection

        try:
            connection = connect()
        except (av.FFmpegError, InputError) as error:
            is_cut = isinstance(error, InputError | av.InvalidDataError) or error.errno == errno.EIO
            if not (is_first and is_cut and isinstance(source, Address) and source.url.startswith("http")):
                raise
            copy = opened.enter_context(TemporaryFile())
            if not _download_mp4(source, copy, is_stopped):
                raise
            connection = connect(copy)
        yield connection


def _download_mp4(address: Address, copy: IO[bytes], is_stopped: Callable[[], bool]) -> bool:
    """Only an MP4 with its index last, which cannot be played from a server without byte ranges."""
    with suppress(av.FFmpegError), av.open(address.url, format="data", timeout=ANSWER_SECONDS) as container:
        for packet in container.demux():
            data = bytes(packet)
            if is_stopped() or not (
                copy.tell() or (data[4:8] == b"ftyp" and b"mdat" in data and b"moov" not in data)
            ):
                return False
            copy.write(data)
    has_come = copy.tell() > 0
    copy.seek(0)
    return has_come


def cause_of(error: Exception, source: LiveSource) -> str:
    """In our words or the system's, never the error's own, which quote the address."""
    if isinstance(error, InputError):
        return error.cause
    if isinstance(error, av.error.ExitError | TimeoutError):
        return f"it sent no video for {ANSWER_SECONDS:g} s"
    told = getattr(error, "strerror", None) or type(error).__name__
    if isinstance(source, Camera):
        is_absent = isinstance(error, FileNotFoundError)
        return (
            "there is no such camera, nor a file or folder of this name"
            if is_absent
            else f"it cannot be read ({told})"
        )
    if getattr(error, "errno", None) == errno.EIO:  # FFmpeg's code for all of these
        return "the connection broke off, or the host is unknown or fails the secure handshake"
    return next((cause for kind, cause in _CAUSES.items() if isinstance(error, kind)), told)


def _open(source: LiveSource) -> InputContainer:
    arguments = (
        _camera_arguments(source)
        if isinstance(source, Camera)
        else {"file": source.url, "container_options": _OPTIONS}
    )
    patience = PLAYLIST_SECONDS if ".m3u8" in arguments["file"] else ANSWER_SECONDS
    deadline = monotonic() + ANSWER_SECONDS
    try:
        return av.open(**arguments, mode="r", timeout=(ANSWER_SECONDS, patience), metadata_errors="ignore")
    except av.FFmpegError:
        if monotonic() >= deadline:  # each protocol has its own error for being cut short
            raise TimeoutError from None
        raise


def _camera_arguments(camera: Camera) -> dict[str, Any]:
    if sys.platform == "darwin":  # few cameras offer FFmpeg's default of 29.97 frames a second
        return {"file": f"{camera.number}:none", "format": "avfoundation", "options": {"framerate": "30"}}
    if sys.platform == "win32":  # DirectShow knows cameras by name
        names = [one.name for one in av.enumerate_input_devices("dshow") if "video" in one.media_types]
        if camera.number >= len(names):
            raise FileNotFoundError
        return {"file": f"video={names[camera.number]}", "format": "dshow"}
    return {"file": f"/dev/video{camera.number}", "format": "v4l2"}
