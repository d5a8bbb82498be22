"""A quick test that the camera has not moved, which spares a fixed camera the optical flow."""

import math

import numpy as np

from mottrack.core.arrays import Array, Floats, Image, Ints
from mottrack.core.kernels import kernel

STILL = 0.2  # thumbnail pixels
LEAST_POINTS = 10

_SIDE = 8  # of a patch, in thumbnail pixels
_LEAST_TEXTURE = 1.0  # the smaller eigenvalue of a patch's mean squared gradient, in grey levels a pixel
_MOST_CHANGE = 0.5  # of that; a patch that has changed more shows something else, so its shift means nothing


class Landmarks:
    """Patches of one image around some points. `zoom` takes the image's pixels to a thumbnail's."""

    def __init__(self, image: Image, points: Floats, zoom: float) -> None:
        self._shape, self._pitch = image.shape, max(1, round(1 / zoom))
        corners = (points / zoom - self._pitch * _SIDE / 2).astype(np.int64)
        inside = (corners >= 0) & (corners + self._pitch * _SIDE <= image.shape[1::-1])
        self._corners = corners[inside.all(axis=1)]
        self._patches = _cut_patches(image, self._corners, self._pitch)
        self._tolerance = STILL / (zoom * self._pitch)

    def stand_still(self, image: Image) -> bool:
        """Whether most of the textured patches lie in this image where they were."""
        if image.shape != self._shape:
            return False
        textured, still = _vote(
            self._patches, _cut_patches(image, self._corners, self._pitch), self._tolerance
        )
        return still >= max(LEAST_POINTS, textured / 2)


@kernel
def _cut_patches(image: Image, corners: Ints, pitch: int) -> Array:
    """Each pixel of a patch is the mean of four samples of green, which stands in for brightness."""
    patches, half = np.empty((len(corners), _SIDE, _SIDE), np.float32), np.uint32(pitch // 2)
    for index in range(len(corners)):
        for row in range(_SIDE):
            y = np.uint32(corners[index, 1] + row * pitch)
            for column in range(_SIDE):
                x = np.uint32(corners[index, 0] + column * pitch)
                upper = image[y, x, 1] + image[y, x + half, 1]
                patches[index, row, column] = (
                    upper + image[y + half, x, 1] + image[y + half, x + half, 1]
                ) / 4
    return patches


@kernel
def _vote(before: Array, after: Array, tolerance: float) -> tuple[int, int]:
    """How many patches have texture, and how many of those one Lucas-Kanade step finds in their place."""
    textured = still = 0
    for index in range(len(before)):
        xx = xy = yy = xt = yt = tt = 0.0
        for row in range(1, _SIDE - 1):
            for column in range(1, _SIDE - 1):
                x = (before[index, row, column + 1] - before[index, row, column - 1]) / 2
                y = (before[index, row + 1, column] - before[index, row - 1, column]) / 2
                t = after[index, row, column] - before[index, row, column]
                xx, xy, yy, xt, yt, tt = (
                    xx + x * x,
                    xy + x * y,
                    yy + y * y,
                    xt + x * t,
                    yt + y * t,
                    tt + t * t,
                )
        if (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2 > _LEAST_TEXTURE * (_SIDE - 2) ** 2:
            shift = math.hypot(yy * xt - xy * yt, xx * yt - xy * xt) / (xx * yy - xy * xy)
            textured, still = textured + 1, still + (shift < tolerance and tt < _MOST_CHANGE * (xx + yy))
    return textured, still
