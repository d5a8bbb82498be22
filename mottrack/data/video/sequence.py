"""A video file as a sequence."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import count
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Image
from mottrack.core.frame import DEFAULT_FPS, Frame
from mottrack.data.contrast import Contrast, sampled_numbers, to_8_bits
from mottrack.data.sequence import Sequence
from mottrack.data.video.index import index_video
from mottrack.data.video.reader import VideoReader
from mottrack.data.video.timing import Timing


class VideoSequence(Sequence):
    """Every stored frame once, upright. Frames carry their timestamps unless the rate is constant."""

    _timing = Timing(DEFAULT_FPS)

    def __init__(self, path: Path) -> None:
        self._path = path
        self._index = index = index_video(path)
        super().__init__(path.stem, size=index.size, length=index.length, footage_files=[path])
        self._timing = index.timing
        self.pixel_aspect = index.pixel_aspect
        self.notes.extend(filter(None, (index.timing.note, *index.notes)))

    @property
    def fps(self) -> float:
        """Setting it overrules the timestamps."""
        return self._timing.fps

    @fps.setter
    def fps(self, rate: float) -> None:
        if self._timing.note and self._timing.note in self.notes:
            self.notes.remove(self._timing.note)
        self._timing = Timing(rate)

    @property
    def _has_timestamps(self) -> bool:
        return self._timing.seconds is not None

    @property
    def _can_decode_ahead(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Frame]:
        reader = VideoReader(self._path, self._index, self.note)
        indexed, seconds = self._index.times is not None, self._timing.seconds
        for number in range(1, self._index.length + 1) if indexed else count(1):
            # While pixels are in use, decoding before the frame is handed out finds a damaged end in time.
            if (not indexed or reader.last_asked == number - 1) and not reader.reaches(number):
                if indexed:
                    self.note(
                        f"the video stops at frame {number - 1} of {self._index.length}: "
                        "the rest is truncated or damaged"
                    )
                return
            time = None if seconds is None else seconds[number - 1]
            yield Frame(partial(self._image, reader, number), number, self.fps, self.size, time)

    def _image(self, reader: VideoReader, number: int) -> Image:
        pixels = reader.pixels(number)
        return pixels if pixels.dtype == np.uint8 else to_8_bits(pixels, self._contrast, self.note)

    @cached_property
    def _contrast(self) -> Contrast | None:
        reader = VideoReader(self._path, self._index, lambda message: None)
        return Contrast.of(map(reader.pixels, sampled_numbers(self._index.length, self._index.size)))
