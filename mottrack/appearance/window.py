"""The part of a frame under some boxes, resampled so that a box has about the same size in every frame."""

import math
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Array, Floats, Image, Ints
from mottrack.core.kernels import inner_kernel, kernel

_LONGEST_SIDE = 320  # bounds the work for a widely scattered cloud


class Window(NamedTuple):
    """BGR `pixels` that begin at (`left`, `top`) of the frame, and are each `pitch` of its pixels wide."""

    pixels: Image
    left: float
    top: float
    pitch: float

    def locate(self, boxes: Floats) -> Floats:
        """Boxes of the frame in the window's pixels."""
        return (boxes - np.array((self.left, self.top, 0.0, 0.0))) / self.pitch


def cut_window(image: Image, boxes: Floats, side: float, margin: float) -> Window:
    """The window in which the root of a box's area is `side` pixels, with `margin` pixels around all boxes.

    Beyond the frame, its edge is repeated.
    """
    return Window(*_cut(image, np.array(boxes, np.float64, order="C"), float(side), float(margin)))


@kernel
def cut_windows(image: Image, boxes: Floats, side: float, margin: float) -> tuple[Array, Ints, Array]:
    """A window for each of M×N boxes, in one call, which is quicker for small ones.

    Gives all their pixels in a row; each one's start there, rows and columns; and the boxes in them.
    """
    shapes, located, size = np.empty((len(boxes), 3), np.int64), np.empty(boxes.shape, np.float32), 0
    for m in range(len(boxes)):
        columns, rows = _plan(boxes[m], side, margin)[3:]
        shapes[m, 0], shapes[m, 1], shapes[m, 2] = size, rows, columns
        size += 3 * rows * columns
    joined = np.empty(size, np.uint8)
    for m in range(len(boxes)):
        pixels, left, top, pitch = _cut(image, boxes[m], side, margin)
        values, place = pixels.reshape(-1), joined[shapes[m, 0] :]
        for k in range(len(values)):
            place[k] = values[k]
        per_pixel = 1 / pitch
        for n in range(boxes.shape[1]):
            for axis, origin in enumerate((left, top)):
                located[m, n, axis] = (boxes[m, n, axis] - origin) * per_pixel
                located[m, n, 2 + axis] = boxes[m, n, 2 + axis] * per_pixel
    return joined, shapes, located


@kernel
def _cut(image: Image, boxes: Floats, side: float, margin: float) -> tuple[Image, float, float, float]:
    """Two rows of the frame are blended whole, which vectorises, and then two columns of the blend."""
    left, top, pitch, columns, rows = _plan(boxes, side, margin)
    xs, rights = _taps(left, pitch, columns, image.shape[1])
    ys, downs = _taps(top, pitch, rows, image.shape[0])
    lines, first = image.reshape(len(image), -1), 3 * np.int64(xs[0, 0])
    blend = np.empty(3 * np.int64(xs[columns - 1, 1]) + 3 - first, np.uint16)
    pixels = np.empty((rows, columns, 3), np.uint8)
    for i in range(rows):
        above, below, down = lines[ys[i, 0], first:], lines[ys[i, 1], first:], np.uint16(downs[i])
        for k in range(len(blend)):
            blend[k] = above[k] * np.uint16(256 - down) + below[k] * down
        for j in range(columns):
            a, b, right = 3 * xs[j, 0] - first, 3 * xs[j, 1] - first, rights[j]
            for k in range(3):
                total = blend[np.uint32(a + k)] * (256 - right) + blend[np.uint32(b + k)] * right
                pixels[i, j, k] = (total + 32768) >> 16
    return pixels, left, top, pitch


@inner_kernel
def _plan(boxes: Floats, side: float, margin: float) -> tuple[float, float, float, int, int]:
    left, top, right, bottom, area = math.inf, math.inf, -math.inf, -math.inf, 0.0
    for n in range(len(boxes)):
        left, right = min(left, boxes[n, 0]), max(right, boxes[n, 0] + boxes[n, 2])
        top, bottom = min(top, boxes[n, 1]), max(bottom, boxes[n, 1] + boxes[n, 3])
        area += boxes[n, 2] * boxes[n, 3] / len(boxes)
    pitch = max(math.sqrt(area) / side, max(right - left, bottom - top) / _LONGEST_SIDE, 1e-3)
    columns, rows = (
        int((right - left) / pitch + 2 * margin + 0.5),
        int((bottom - top) / pitch + 2 * margin + 0.5),
    )
    # Centred on the boxes, so that the pixels do not lean to one side.
    return (left + right - columns * pitch) / 2, (top + bottom - rows * pitch) / 2, pitch, columns, rows


@inner_kernel
def _taps(start: float, pitch: float, count: int, limit: int) -> tuple[Ints, Array]:
    """For each window pixel along one axis: two pixels of the frame, and the second's weight out of 256.

    The two move apart as the pitch grows. Neighbours would skip most pixels, and fine texture would flicker.
    """
    taps, weights = np.empty((count, 2), np.uint32), np.empty(count, np.int32)
    gap = max(1, int(pitch / 2 + 0.5))
    for k in range(count):
        middle = start + (k + 0.5) * pitch - 0.5
        first = math.floor(middle - (gap - 1) / 2)
        taps[k, 0], taps[k, 1] = min(max(first, 0), limit - 1), min(max(first + gap, 0), limit - 1)
        weights[k] = 256 * (middle - first) / gap
    return taps, weights
