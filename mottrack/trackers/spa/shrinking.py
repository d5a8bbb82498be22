"""A frame and its foreground, shrunk until the targets have the size that the segmentation is made for."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.boxes import areas
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.detectors.background.blobs import pixels_of

TILE = 8  # pixels

_MOST_TARGET_PIXELS = 200_000
_HYSTERESIS = 0.75

Region = tuple[slice, slice]


@dataclass(frozen=True)
class ShrunkFrame:
    """`image` and `foreground` (0 or 255) have one pixel for every `shrink` × `shrink` of the frame."""

    image: Image
    foreground: Image
    shrink: int

    @cached_property
    def frame(self) -> Frame:
        """The image as appearance models take it."""
        return Frame(self.image)

    @cached_property
    def pixels(self) -> Ints:
        """The flat indices of the foreground."""
        return pixels_of(self.foreground)

    @cached_property
    def blocks(self) -> Image:
        """The foreground's share of each block of 2 × 2 pixels, from 0 to 255."""
        return halved(self.foreground)

    @cached_property
    def tiles(self) -> Image:
        """The same for each `TILE` × `TILE` pixels."""
        return halved(halved(self.blocks))


def shrunk_frame(image: Image, foreground: Image, shrink: int) -> ShrunkFrame:
    """`foreground` may have any resolution. Rows and columns that `shrink` leaves over are cut off."""
    height, width = image.shape[0] // shrink, image.shape[1] // shrink
    if shrink > 1:
        image = cv2.resize(
            image[: height * shrink, : width * shrink], (width, height), interpolation=cv2.INTER_AREA
        )
        image.flags.writeable = False  # like a frame's, so that kernels compile once
    if foreground.shape != (height, width):
        foreground = cv2.threshold(cv2.resize(foreground, (width, height)), 127, 255, cv2.THRESH_BINARY)[1]
    return ShrunkFrame(image, foreground, shrink)


def choose_shrink(boxes: Floats, target_size: float, current: int) -> int:
    """The whole factor that brings the typical box to `target_size`, or more if the boxes cover too much."""
    if not len(boxes):
        return current
    covered = areas(boxes).tolist()
    ideal = max(math.sqrt(median(covered)) / target_size, math.sqrt(sum(covered) / _MOST_TARGET_PIXELS))
    return current if abs(ideal - current) < _HYSTERESIS else max(round(ideal), 1)


def region_of(box: Floats, margin: float, shape: tuple[int, ...]) -> Region:
    """A box, grown on all sides by `margin` of its size, as the rows and columns of an image."""
    x, y, width, height = box.tolist()
    top, bottom, left, right = _bounds(x, y, width, height, float(margin), shape[0], shape[1])
    return slice(top, bottom), slice(left, right)


def covered_by(boxes: Floats, margin: float, shape: tuple[int, ...]) -> Image:
    """A mask of the boxes' regions."""
    mask = np.zeros(shape[:2], np.uint8)
    _cover(mask, np.array(boxes, float), float(margin))
    return mask


def halved(picture: Image) -> Image:
    """The mean of each block of 2 × 2 pixels. An odd side's last pixels count twice."""
    height, width = picture.shape
    if height % 2 or width % 2:
        picture = cv2.copyMakeBorder(picture, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    return cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


@kernel
def _cover(mask: Image, boxes: Floats, margin: float) -> None:
    rows, columns = mask.shape
    for n in range(len(boxes)):
        top, bottom, left, right = _bounds(
            boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3], margin, rows, columns
        )
        for y in range(top, bottom):
            for x in range(np.uint64(left), np.uint64(right)):
                mask[y, x] = 255


@kernel
def _bounds(
    x: float, y: float, width: float, height: float, margin: float, rows: int, columns: int
) -> tuple[int, int, int, int]:
    reach = margin * math.sqrt(width * height)
    top, left = min(max(math.floor(y - reach), 0), rows), min(max(math.floor(x - reach), 0), columns)
    bottom, right = math.ceil(y + height + reach), math.ceil(x + width + reach)
    return top, min(max(bottom, top), rows), left, min(max(right, left), columns)
