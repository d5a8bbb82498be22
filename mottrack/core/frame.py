"""One frame of footage, decoded only when something asks for its pixels."""

import copy
import math
import warnings
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from numbers import Real
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from mottrack.core.arrays import Image
from mottrack.core.errors import InputError
from mottrack.core.opencv import cv2

DEFAULT_FPS = 25.0

_TWELVE_BITS = 2**12

T = TypeVar("T")


class Frame:
    """A numbered image.

    `image` is an array, a function that decodes one, or None for footage that has only boxes.
    Frames count from 1, as in MOT files. `size` is (width, height). `time` is the moment of capture in
    seconds, on any clock; without it, frames are taken to lie 1 / `fps` apart.
    """

    def __init__(
        self,
        image: Image | Callable[[], Image] | None = None,
        number: int = 1,
        fps: float = DEFAULT_FPS,
        size: tuple[int, int] | None = None,
        time: float | None = None,
    ) -> None:
        if not 0 < fps < math.inf:
            raise InputError(f"the frame rate must be a positive number, not {fps}")
        if time is not None and not (isinstance(time, Real) and math.isfinite(time)):
            raise InputError(f"a frame's time must be a finite number of seconds, not {time!r}")
        self.number = number
        self.fps = fps
        self._size = size
        self._time: float | None = None if time is None else float(time)
        self._decode = image if callable(image) else None
        self._image = None if image is None or callable(image) else _as_bgr(image)
        self._shared: dict[Hashable, tuple[Any, float]] = {}
        self._decode_seconds = 0.0
        self._reused_seconds = 0.0
        self._paid: set[Hashable] = set()

    @property
    def time(self) -> float:
        """Seconds. Without a timestamp, frame 1 is at 0."""
        return (self.number - 1) / self.fps if self._time is None else self._time

    @property
    def has_image(self) -> bool:
        """Whether pixels can be had. Asking decodes nothing."""
        return self._image is not None or self._decode is not None

    @property
    def image(self) -> Image:
        """The pixels: height × width × 3, 8-bit BGR, read-only."""
        if self._image is None:
            if self._decode is None:
                raise InputError(f"frame {self.number} has no image, and this step needs pixels")
            started = perf_counter()
            self._image, self._decode = _as_bgr(self._decode()), None
            self._decode_seconds += perf_counter() - started
        return self._image

    @property
    def grey(self) -> Image:
        """The pixels as height × width 8-bit luma."""
        return self.shared("grey", lambda: cv2.cvtColor(self.image, cv2.COLOR_BGR2GRAY))

    @property
    def size(self) -> tuple[int, int] | None:
        """(width, height), or None when there is neither an image nor a stated size."""
        if self._image is not None or (self._size is None and self.has_image):
            return self.image.shape[1], self.image.shape[0]
        return self._size

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once for all trackers that see this frame.

        `key` must name everything besides the frame that the value depends on. Callers must not change
        the value.
        """
        if key not in self._shared:
            decoding, started = self._decode_seconds, perf_counter()
            value = compute()
            self._shared[key] = value, perf_counter() - started - (self._decode_seconds - decoding)
        elif key not in self._paid:
            self._reused_seconds += self._shared[key][1]
        self._paid.add(key)
        return self._shared[key][0]

    @property
    def _pixels_were_used(self) -> bool:
        return self._image is not None

    def _decode_early(self) -> None:
        """Decode now, without counting as a use of the pixels. An error waits for whoever asks for them."""
        if self._decode is None:
            return
        decoded: Future[Image] = Future()
        try:
            decoded.set_result(self._decode())
        except Exception as error:
            decoded.set_exception(error)
        self._decode = decoded.result

    def _placed(self, number: int, time: float) -> "Frame":
        """The same picture, elsewhere in a sequence."""
        moved = copy.copy(self)
        moved.number, moved._time = number, time
        return moved

    def _with_image(self, image: Image | Callable[[], Image] | None) -> "Frame":
        """The same moment, with another picture or none."""
        return Frame(image, self.number, self.fps, self.size, self._time)

    @property
    def _shared_seconds(self) -> float:
        """What the shared values that were used since `_settle_time` took to compute."""
        return sum(self._shared[key][1] for key in self._paid)

    def _settle_time(self) -> float:
        """Seconds to add to a tracker's wall time on this frame, since the last call.

        Decoding is not the tracker's work; shared values that another tracker computed first are.
        """
        correction = self._reused_seconds - self._decode_seconds
        self._reused_seconds = self._decode_seconds = 0.0
        self._paid.clear()
        return correction

    def __repr__(self) -> str:
        time = "" if self._time is None else f", time={self._time:.3f}"
        return f"Frame(number={self.number}, fps={self.fps:g}{time})"


def as_frame(frame: Frame | Image | None, number: int = 1, fps: float = DEFAULT_FPS) -> Frame:
    """Wrap a plain image, or no image, as a frame."""
    return frame if isinstance(frame, Frame) else Frame(frame, number, fps)


def _as_bgr(image: Image) -> Image:
    if not isinstance(image, np.ndarray):
        raise InputError(f"a frame must be a NumPy image or a Frame, not {type(image).__name__}")
    channels = image.shape[2] if image.ndim == 3 else 1
    if image.ndim not in (2, 3) or channels not in (1, 3, 4) or image.size == 0:
        raise InputError(f"an image must be height × width with 1, 3 or 4 channels, not shape {image.shape}")
    if image.dtype == np.uint16:
        image = _upper_byte(image)
    if image.dtype != np.uint8:
        raise InputError(
            f"an image must be uint8 or uint16, not {image.dtype}; scale it to 0-255 and cast it"
        )
    if channels != 3:
        image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR if channels == 1 else cv2.COLOR_BGRA2BGR)
    view = np.ascontiguousarray(image).view()
    view.flags.writeable = False
    return view


def _upper_byte(image: Image) -> Image:
    """A lone frame cannot know the range of its sequence, so all that it can do is warn."""
    if 0 < np.ptp(image) < _TWELVE_BITS:
        warnings.warn(
            "a uint16 image keeps only its upper 8 bits, which leaves this one almost no contrast; "
            "scale all frames to uint8 by one range, or open their folder with open_sequence",
            stacklevel=1,
        )
    return (image >> 8).astype(np.uint8)
