"""What a video file really holds, from its packets and first pictures rather than its header."""

from __future__ import annotations

import io
import math
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from mottrack.core.arrays import Image, Ints
from mottrack.core.errors import InputError
from mottrack.core.frame import DEFAULT_FPS
from mottrack.core.opencv import cv2
from mottrack.data.limits import check_image_size
from mottrack.data.video.timing import Timing

_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}  # FFmpeg would play these files as pictures of text
_TRANSPORT_BLOCKS = (188, 192, 204)
_PROBED_PICTURES = 4
_INDEX_ENTRY_BYTES = 16
_MISSING_SECONDS = 0.5  # headers round their duration, so less than this is no sign of a cut


@dataclass(frozen=True)
class Orientation:
    """How the stored picture is turned and mirrored for display."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, picture: av.VideoFrame) -> Orientation:
        """From the display matrix, which sends (x, y) to (ax + cy, bx + dy)."""
        matrix = picture.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def upright(self, image: Image) -> Image:
        """The image as a player shows it."""
        if self.transpose:
            image = cv2.transpose(image)
        if self.flip_x:
            image = cv2.flip(image, 1)
        return cv2.flip(image, 0) if self.flip_y else image


@dataclass(frozen=True)
class VideoIndex:
    """The frames of a video.

    `times` is each frame's timestamp, and `keyframes` the numbers of the frames where decoding can begin.
    `times` is None when packets do not map one to one to pictures; `length` is then an estimate.
    `pixel_aspect` is that of the upright picture.
    """

    length: int
    times: Ints | None
    keyframes: Ints
    timing: Timing
    stored_size: tuple[int, int]
    orientation: Orientation
    pixel_aspect: Fraction
    notes: tuple[str, ...]

    @property
    def size(self) -> tuple[int, int]:
        """(width, height) when upright."""
        width, height = self.stored_size
        return (height, width) if self.orientation.transpose else (width, height)


class _Packets:
    """One pass over a file without decoding, as far as it can be read."""

    def __init__(self, container: InputContainer, stream: VideoStream) -> None:
        self.times, self.key_times = array("q"), array("q")
        self.stored = self.shown = self._untimed = 0
        self.runs_backwards = False
        self._latest = -math.inf
        self.end_seconds = 0.0
        self.cut = self._decodable = False
        try:
            for packet in container.demux():
                if packet.pts is not None:
                    end = (packet.pts + (packet.duration or 0)) * float(packet.time_base or 0)
                    self.end_seconds = max(self.end_seconds, end)
                if packet.size and packet.stream_index == stream.index:
                    self._add(packet)
        except (av.FFmpegError, IndexError):
            self.cut = True
        if container.format.name == "mpegts":  # it promises no length, but is made of equal blocks
            self.cut |= all((container.size or 0) % block for block in _TRANSPORT_BLOCKS)

    def _add(self, packet: av.Packet) -> None:
        self.stored += 1
        self.cut = packet.is_corrupt
        self._decodable |= packet.is_keyframe
        if packet.is_discard or not self._decodable:  # trimmed off by an edit list, or joined midway
            return
        self.shown += 1
        self._untimed += packet.pts is None and packet.dts is None
        if packet.pts is not None:
            self.times.append(packet.pts)
            if packet.is_keyframe:
                self.key_times.append(packet.pts)
                self.runs_backwards |= packet.pts < self._latest  # other frames may be stored out of order
            self._latest = max(self._latest, packet.pts)

    def fault(self) -> str | None:
        """What is wrong with the timestamps, if anything."""
        if self.runs_backwards:
            return "run backwards"
        if len(np.unique(self.times)) < len(self.times):
            return "repeat"
        return "are missing" if self._untimed else None


def open_video(path: Path) -> tuple[InputContainer, VideoStream]:
    """The open file and its video stream, or the reason why it is no video."""
    try:
        container = av.open(str(path.absolute()), metadata_errors="ignore")
    except (av.FFmpegError, OSError) as error:
        raise InputError(_why_unreadable(path, error), path) from None
    return container, video_stream(container, path)


def video_stream(container: InputContainer, place: Path | str) -> VideoStream:
    """The first stream of moving pictures. If there is none, the container is closed."""
    moving = [
        one for one in container.streams.video if not one.disposition & av.stream.Disposition.attached_pic
    ]
    if container.format.name in _TEXT_FORMATS:
        cause = "this is text, not a video"
    elif not moving:
        cause = "there is no video stream in it"
    elif moving[0].codec_context is None:
        cause = "there is no decoder for this video's codec"
    else:
        return moving[0]
    container.close()
    raise InputError(cause, place)


def decode(container: InputContainer, stream: VideoStream) -> Iterator[av.VideoFrame]:
    """The pictures from the next keyframe on. Damaged packets are passed over."""
    started = False
    for packet in _readable_packets(container, stream):
        started = started or packet.is_keyframe
        if started:
            with suppress(av.FFmpegError):
                yield from stream.decode(packet)
    with suppress(av.FFmpegError):
        yield from stream.decode(None)


def index_video(path: Path) -> VideoIndex:
    """Read through a video's packets and decode its first pictures."""
    container, stream = open_video(path)
    with container:
        if stream.width and stream.height:
            check_image_size(stream.width, stream.height, path)
        pictures = list(islice(decode(container, stream), _PROBED_PICTURES))
        if not pictures:
            raise InputError("no frame of this video can be decoded: it is damaged or empty", path)
        if len(pictures) == 1 and container.format.name.endswith(("image2", "_pipe")):
            raise InputError(
                "this is a single image, not a video; give the folder that holds the images", path
            )
    container, stream = open_video(path)
    with container:
        packets = _Packets(container, stream)
        shortfall = _shortfall(packets, container, stream)
        times = _frame_times(packets, pictures)
        if times is not None and shortfall:
            times = _without_broken_tail(times, packets)
        timing = _timing(times, packets, stream)
        aspect = Fraction(stream.sample_aspect_ratio or 1)
    length = packets.shown if times is None else len(times)
    seconds = length / timing.fps if timing.seconds is None else timing.seconds[-1]
    notes = (f"the video stops at frame {length} ({seconds:.1f} s), {shortfall}",) if shortfall else ()
    keyframes = np.searchsorted([] if times is None else times, sorted(packets.key_times)) + 1
    size = pictures[0].width, pictures[0].height
    orientation = Orientation.of(pictures[0])
    aspect = 1 / aspect if orientation.transpose else aspect
    return VideoIndex(length, times, keyframes, timing, size, orientation, aspect, notes)


def _readable_packets(container: InputContainer, stream: VideoStream) -> Iterator[av.Packet]:
    """All but a cut-off last packet: with threads, its error would cost the pictures before it too."""
    held: list[av.Packet] = []
    with suppress(av.FFmpegError, IndexError):  # PyAV raises IndexError when a new stream turns up midway
        for packet in container.demux(stream):
            if packet.size:
                held.append(packet)
                if not packet.is_corrupt:
                    yield from held
                    held = []
    yield from held[:-1]


def _why_unreadable(path: Path, error: Exception) -> str:
    try:
        with path.open("rb") as file:
            start = file.read(12)
    except OSError as denied:
        return f"cannot be read: {denied.strerror}"
    if not start:
        return "this file is empty, not a video"
    if start[4:8] == b"ftyp":
        return "this MP4 or MOV video is truncated or damaged: the index that is needed to play it is missing"
    return f"this is not a video that can be read ({getattr(error, 'strerror', error)})"


def _frame_times(packets: _Packets, first_pictures: list[av.VideoFrame]) -> Ints | None:
    """The sorted timestamps, if each names one picture. Raw streams and field-coded video fail this."""
    times = np.unique(packets.times)
    decoded = [picture.pts for picture in first_pictures]
    is_one_each = len(times) == packets.shown and times[: len(decoded)].tolist() == decoded
    return times if is_one_each and not packets.runs_backwards else None


def _shortfall(packets: _Packets, container: InputContainer, stream: VideoStream) -> str | None:
    """How the file falls short of its header, if it does."""
    if container.format.name == "avi" and not packets.cut and _is_whole_riff(Path(container.name)):
        return None  # its header also counts the frames that the recorder skipped
    promised_seconds = (container.duration or 0) / av.time_base
    if stream.frames > packets.stored:
        promise = f"{stream.frames} frames"
    elif 0 < packets.end_seconds < promised_seconds - _MISSING_SECONDS:
        promise = f"{promised_seconds:.1f} s"
    else:
        return "in the middle of a frame: the file is truncated" if packets.cut else None
    return f"but its header promises {promise}: the file is truncated, or the header is wrong"


def _is_whole_riff(path: Path) -> bool:
    """Whether the file ends where its last RIFF chunk says that it does."""
    size, end = path.stat().st_size, 0
    with path.open("rb") as file:
        while (start := file.read(8)).startswith(b"RIFF"):
            length = int.from_bytes(start[4:], "little")
            end = file.seek(length + length % 2, io.SEEK_CUR)
        file.seek(max(size - _INDEX_ENTRY_BYTES, 0))
        return end == size and any(file.read())  # an unfinished download has its size, but ends in zeros


def _without_broken_tail(times: Ints, packets: _Packets) -> Ints:
    """Frames are stored out of order, so a cut can leave the last ones without those just before them."""
    if len(times) < 3:
        return times
    step = np.median(np.diff(times))
    if packets.cut:
        times = times[times < packets.times[-1]] if packets.times[-1] > times[0] else times
    return times[:-1] if len(times) > 2 and times[-1] - times[-2] > 1.5 * step else times


def _timing(times: Ints | None, packets: _Packets, stream: VideoStream) -> Timing:
    header_fps = float(stream.guessed_rate or stream.average_rate or DEFAULT_FPS)
    if times is not None and stream.time_base:
        return Timing.of(times * float(stream.time_base), header_fps)
    return Timing.assumed(header_fps, fault) if (fault := packets.fault()) else Timing(header_fps)
