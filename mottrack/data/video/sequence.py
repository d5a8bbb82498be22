"""A video file as a sequence."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import count
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Image
from mottrack.core.frame import Frame
from mottrack.data.contrast import Contrast, sampled_numbers, to_8_bits
from mottrack.data.sequence import Sequence
from mottrack.data.video.index import index_video
from mottrack.data.video.reader import VideoReader


class VideoSequence(Sequence):
    """Every stored frame once, upright. A variable frame rate is reported as its mean."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._index = index = index_video(path)
        super().__init__(path.stem, fps=index.fps, size=index.size, length=index.length, footage_files=[path])
        self.pixel_aspect = index.pixel_aspect
        self.notes.extend(index.notes)

    def __iter__(self) -> Iterator[Frame]:
        reader = VideoReader(self._path, self._index, self.note)
        indexed = self._index.times is not None
        for number in range(1, self._index.length + 1) if indexed else count(1):
            # While pixels are in use, decoding before the frame is handed out finds a damaged end in time.
            if (not indexed or reader.last_asked == number - 1) and not reader.reaches(number):
                if indexed:
                    self.note(
                        f"the video stops at frame {number - 1} of {self._index.length}: "
                        "the rest is truncated or damaged"
                    )
                return
            yield Frame(partial(self._image, reader, number), number, self.fps, self.size)

    def _image(self, reader: VideoReader, number: int) -> Image:
        pixels = reader.pixels(number)
        return pixels if pixels.dtype == np.uint8 else to_8_bits(pixels, self._contrast, self.note)

    @cached_property
    def _contrast(self) -> Contrast | None:
        reader = VideoReader(self._path, self._index, lambda message: None)
        return Contrast.of(map(reader.pixels, sampled_numbers(self._index.length, self._index.size)))
