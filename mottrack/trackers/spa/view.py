"""A frame and its foreground, shrunk until the targets have the size that the segmentation is made for."""

import math
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.boxes import areas
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2

_MOST_TARGET_PIXELS = 200_000
_HYSTERESIS = 0.75

Window = tuple[slice, slice]


@dataclass(frozen=True)
class View:
    """`image` and `foreground` (0 or 255) have one pixel for every `shrink` × `shrink` of the frame."""

    image: Image
    foreground: Image
    shrink: int

    @property
    def frame(self) -> Frame:
        """The image as appearance models take it."""
        return Frame(self.image)


def shrunk_view(image: Image, foreground: Image, shrink: int) -> View:
    """`foreground` may have any resolution. Rows and columns that `shrink` leaves over are cut off."""
    height, width = image.shape[0] // shrink, image.shape[1] // shrink
    if shrink > 1:
        image = cv2.resize(
            image[: height * shrink, : width * shrink], (width, height), interpolation=cv2.INTER_AREA
        )
        image.flags.writeable = False  # like a frame's, so that kernels compile once
    if foreground.shape != (height, width):
        foreground = cv2.threshold(cv2.resize(foreground, (width, height)), 127, 255, cv2.THRESH_BINARY)[1]
    return View(image, foreground, shrink)


def choose_shrink(boxes: Floats, target_size: float, current: int) -> int:
    """The whole factor that brings the typical box to `target_size`, or more if the boxes cover too much."""
    if not len(boxes):
        return current
    covered = areas(boxes)
    ideal = max(math.sqrt(np.median(covered)) / target_size, math.sqrt(covered.sum() / _MOST_TARGET_PIXELS))
    return current if abs(ideal - current) < _HYSTERESIS else max(round(ideal), 1)


def window(box: Floats, margin: float, shape: tuple[int, ...]) -> Window:
    """A box, grown on all sides by `margin` of its size, as the rows and columns of an image."""
    x, y, width, height = box.tolist()
    reach = margin * math.sqrt(width * height)
    return _span(y - reach, y + height + reach, shape[0]), _span(x - reach, x + width + reach, shape[1])


def _span(start: float, stop: float, length: int) -> slice:
    first = min(max(math.floor(start), 0), length)
    return slice(first, min(max(math.ceil(stop), first), length))
