"""The pixels of any frame of a video, at the least cost when frames are asked for in order."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import av
from av.video.reformatter import VideoReformatter

from mottrack.core.arrays import Array
from mottrack.core.errors import InputError
from mottrack.core.opencv import cv2
from mottrack.data.video.index import VideoIndex, decode, open_video

_KEPT_PICTURES = 8  # a frame asked for this much late needs no second decoding
_MAX_THREADS = 8

Numbered = tuple[int, av.VideoFrame]


class VideoReader:
    """Decodes forward, and goes back to a keyframe when it must. The file is opened on first use."""

    def __init__(self, path: Path, index: VideoIndex, note: Callable[[str], None]) -> None:
        self.last_asked: int | None = None
        self._path, self._index, self._note = path, index, note
        self._pictures: Iterator[Numbered] = iter(())
        self._recent: deque[Numbered] = deque(maxlen=_KEPT_PICTURES)
        self._converter = VideoReformatter()  # setting one up costs ten times as much as a conversion
        self._lock = threading.Lock()

    def reaches(self, number: int) -> bool:
        """Whether decoding gets as far as this frame."""
        with self._lock:
            self._advance(number)
            return self._recent[-1][0] >= number

    def pixels(self, number: int) -> Array:
        """A frame, upright, as grey or BGR. One that cannot be decoded repeats the picture before it."""
        with self._lock:
            self.last_asked = number
            self._advance(number)
            found, picture = next(
                (one for one in reversed(self._recent) if one[0] <= number), self._recent[0]
            )
            if found != number:
                self._note(
                    "some frames are damaged and cannot be decoded; each repeats the picture before it"
                )
            if (picture.width, picture.height) != self._index.stored_size:
                sizes = "{}×{} to {}×{}".format(*self._index.stored_size, picture.width, picture.height)
                self._note(f"the picture changes size from {sizes}; frames and boxes keep to the first size")
            wanted = _pixel_format(picture.format)
            image = self._converter.reformat(picture, *self._index.stored_size, format=wanted).to_ndarray()
            image = image[..., ::-1] if wanted == "rgb48le" else image
        return self._index.orientation.upright(image)

    def _advance(self, number: int) -> None:
        """Decode until the recent pictures cover `number`, or the video ends."""
        keyframe = self._keyframe_before(number)
        if not self._recent or number < self._recent[0][0] or keyframe > self._recent[-1][0] + _KEPT_PICTURES:
            self._restart(keyframe)
            if keyframe > 1 and (not self._recent or self._recent[0][0] > number):  # seeking overshot
                self._restart(1)
            if not self._recent:
                raise InputError(f"frame {number} cannot be decoded; has the file changed?", self._path)
        while self._recent[-1][0] < number and (following := next(self._pictures, None)):
            self._recent.append(following)

    def _keyframe_before(self, number: int) -> int:
        return int(self._index.keyframes[self._index.keyframes <= number].max(initial=1))

    def _restart(self, keyframe: int) -> None:
        self._pictures = _pictures_from(self._path, self._index, keyframe)
        self._recent.clear()
        self._recent.extend(islice(self._pictures, 1))


def _pixel_format(stored: av.VideoFormat) -> str:
    """Scientific and thermal cameras may use a sliver of their range, so their pixels keep their depth."""
    bits = max(component.bits for component in stored.components)
    if stored.name.startswith("gray") and bits > 8:
        return "gray16le" if bits <= 16 else "grayf32le"
    return "rgb48le" if bits == 16 else "bgr24"


def _pictures_from(path: Path, index: VideoIndex, keyframe: int) -> Iterator[Numbered]:
    """Numbered pictures in ascending order, from about this keyframe."""
    container, stream = open_video(path)
    with container:
        stream.thread_type = "AUTO"
        stream.codec_context.thread_count = min(max(cv2.getNumThreads(), 1), _MAX_THREADS)
        if index.times is None:
            yield from enumerate(decode(container, stream), 1)
            return
        if keyframe > 1:
            with suppress(av.FFmpegError):  # a file that cannot seek is decoded from its start
                container.seek(int(index.times[keyframe - 1]), stream=stream)
        last = keyframe - 1
        for picture in decode(container, stream):
            number = last + 1 if picture.pts is None else int(index.times.searchsorted(picture.pts)) + 1
            if last < number <= index.length:
                last = number
                yield number, picture
