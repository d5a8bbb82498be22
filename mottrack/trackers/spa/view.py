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


@dataclass(frozen=True)
class View:
    """`image` and `foreground` (0 or 255) have one pixel for every `shrink` × `shrink` of the frame."""

    image: Image
    foreground: Image
    shrink: int


class Shot:
    """A frame that is kept for the next step, with its foreground at any resolution."""

    def __init__(self, frame: Frame, foreground: Image) -> None:
        # The caller may decode the next frame into the same array.
        self.frame = Frame(frame.image.copy(), frame.number, frame.fps)
        self._foreground = foreground
        self._view: View | None = None

    def view(self, shrink: int) -> View:
        """This shot, `shrink` times smaller."""
        if self._view is None or self._view.shrink != shrink:
            image = self.frame.image
            height, width = image.shape[0] // shrink, image.shape[1] // shrink
            if shrink > 1:
                image = cv2.resize(
                    image[: height * shrink, : width * shrink], (width, height), interpolation=cv2.INTER_AREA
                )
            foreground = self._foreground
            if foreground.shape != (height, width):
                foreground = cv2.compare(cv2.resize(foreground, (width, height)), 127, cv2.CMP_GT)
            self._view = View(image, foreground, shrink)
        return self._view


def choose_shrink(boxes: Floats, target_size: float, current: int) -> int:
    """The whole factor that brings the typical box to `target_size`, or more if the boxes cover too much."""
    if not len(boxes):
        return current
    covered = areas(boxes)
    ideal = max(math.sqrt(np.median(covered)) / target_size, math.sqrt(covered.sum() / _MOST_TARGET_PIXELS))
    return current if abs(ideal - current) < _HYSTERESIS else max(round(ideal), 1)


def windows(boxes: Floats, margin: float, shape: tuple[int, ...]) -> list[tuple[slice, slice]]:
    """Each box, grown on all sides by `margin` of its size, as rows and columns of an image."""
    reach = margin * np.sqrt(areas(boxes))[:, None]
    low = np.clip(np.floor(boxes[:, :2] - reach), 0, shape[1::-1]).astype(int).tolist()
    high = np.clip(np.ceil(boxes[:, :2] + boxes[:, 2:] + reach), 0, shape[1::-1]).astype(int).tolist()
    return [
        (slice(top, bottom), slice(left, right))
        for (left, top), (right, bottom) in zip(low, high, strict=True)
    ]
