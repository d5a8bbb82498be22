"""Any frame of a sequence as a JPEG."""

import threading
from collections.abc import Iterator
from functools import lru_cache

from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.data.sequence import Sequence

_KEPT_PICTURES = 256  # some 100 MB at 1080p
_STILL_QUALITY, _MOVING_QUALITY = 95, 80
_MOVING_SIDE = 1280


class FrameJpegs:
    """Frames that are asked for in order cost one pass of the decoder."""

    def __init__(self, sequence: Sequence) -> None:
        self._sequence = sequence
        self._ahead: Iterator[Frame] = iter(sequence)
        self._reached = 0
        self._lock = threading.Lock()
        self.jpeg = lru_cache(_KEPT_PICTURES)(self._jpeg)

    def _jpeg(self, number: int, moving: bool) -> bytes:
        """A `moving` picture is for playback, where it may be smaller and coarser."""
        with self._lock:
            image = self._frame(number).image
        if moving and (scale := _MOVING_SIDE / max(image.shape[:2])) < 1:
            size = [max(round(scale * side), 1) for side in image.shape[1::-1]]
            image = cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)
        quality = _MOVING_QUALITY if moving else _STILL_QUALITY
        return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()

    def _frame(self, number: int) -> Frame:
        if number <= self._reached:
            self._ahead = iter(self._sequence)
        self._reached = self._sequence.length or number  # after a failure, the next search starts afresh
        for frame in self._ahead:
            if frame.number == number:
                self._reached = number
                return frame
        raise InputError(f"the footage of '{self._sequence.name}' ends before frame {number}")
