"""Image files as a sequence, and the sequence that has no images at all."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Array, Image
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.data.contrast import Contrast, sampled_numbers, to_8_bits
from mottrack.data.image_file import UnreadableImageError, read_pixels
from mottrack.data.sequence import Sequence


class ImageSequence(Sequence):
    """One frame for each image file, in the order given. All must be the size of the first."""

    def __init__(self, name: str, images: list[Path]) -> None:
        super().__init__(name, length=len(images), footage_files=images)
        self._images = images
        with suppress(UnreadableImageError):  # a bad file is reported when its pixels are needed
            self.size = _size_of(read_pixels(images[0]))

    @property
    def _can_decode_ahead(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Frame]:
        for number, path in enumerate(self._images, 1):
            yield Frame(partial(self._read, path), number, self.fps, self.size)

    def _read(self, path: Path) -> Image:
        image = read_pixels(path)
        if self.size is not None and _size_of(image) != self.size:
            sizes = "this image is {}×{}, but the sequence is {}×{}".format(*_size_of(image), *self.size)
            raise InputError(f"{sizes}; all frames must be one size", path)
        if image.dtype == np.uint8:
            return image
        if self._contrast is None and image.dtype != np.uint16:
            raise InputError(
                f"this image is {image.dtype}, unlike the others; all must be of one depth", path
            )
        return to_8_bits(image, self._contrast, self.note)

    @cached_property
    def _contrast(self) -> Contrast | None:
        return Contrast.of(self._deep_samples())

    def _deep_samples(self) -> Iterator[Array]:
        for number in sampled_numbers(len(self._images), self.size or (1, 1)):
            with suppress(InputError):
                if (image := read_pixels(self._images[number - 1])).dtype != np.uint8:
                    yield image


class BoxSequence(Sequence):
    """Numbered frames without pixels, for trackers that need only detections."""

    @property
    def has_images(self) -> bool:
        return False

    def __iter__(self) -> Iterator[Frame]:
        for number in range(1, (self.length or 0) + 1):
            yield Frame(None, number, self.fps, self.size)


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """A sort key under which 2 comes before 10."""
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name


def _size_of(image: Array) -> tuple[int, int]:
    return image.shape[1], image.shape[0]
