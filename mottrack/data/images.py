"""Image files as a sequence, and the sequence that has no images at all."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Image
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.data.limits import check_image_size
from mottrack.data.sequence import Sequence


class ImageSequence(Sequence):
    """One frame for each image file, in the order given. All must be the size of the first."""

    def __init__(self, name: str, images: list[Path]) -> None:
        super().__init__(name, length=len(images), footage_files=images)
        self._images = images
        with suppress(InputError):  # a bad file is reported when its pixels are needed
            self.size = _size_of(read_image(images[0]))

    def __iter__(self) -> Iterator[Frame]:
        for number, path in enumerate(self._images, 1):
            yield Frame(partial(self._read, path), number, self.fps, self.size)

    def _read(self, path: Path) -> Image:
        image = read_image(path)
        if self.size is not None and _size_of(image) != self.size:
            sizes = "this image is {}×{}, but the sequence is {}×{}".format(*_size_of(image), *self.size)
            raise InputError(f"{sizes}; all frames must be one size", path)
        return image


class BoxSequence(Sequence):
    """Numbered frames without pixels, for trackers that need only detections."""

    @property
    def has_images(self) -> bool:
        return False

    def __iter__(self) -> Iterator[Frame]:
        for number in range(1, (self.length or 0) + 1):
            yield Frame(None, number, self.fps, self.size)


def read_image(path: Path) -> Image:
    """8-bit BGR pixels, turned as the EXIF data says."""
    try:
        image = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)  # imread fails on some paths
    except OSError as error:
        raise InputError(f"this image cannot be read: {error.strerror}", path) from None
    except cv2.error:
        image = None
    if image is None:
        raise InputError("this image cannot be decoded: it is damaged, too large, or no image", path)
    check_image_size(*_size_of(image), path)
    return image


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """A sort key under which 2 comes before 10."""
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name


def _size_of(image: Image) -> tuple[int, int]:
    return image.shape[1], image.shape[0]
