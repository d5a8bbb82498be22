"""Dense optical flow, computed only around the foreground."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.inverse_search import MID_GREY, inverse_search
from mottrack.trackers.spa.shrinking import TILE, ShrunkFrame, covered_by, halved

_SURE_AREA = 300  # pixels in the two frames; less foreground is noise, unless a box lies on it
_STEEPNESS_BLOCKS = (5, 5)  # over which the gradient is averaged
_LEAST_SIDE = 32
_PYRAMID_RATIO = 0.9  # each level warps once and mends under a pixel, so the levels must lie close
_COARSEST_SIDE = 8  # pixels; here even a move of a box's width is only a pixel or two
_SMOOTHNESS = 10.0  # half of OpenCV's weight, with which the flow falls short of a move of several pixels


@dataclass(frozen=True)
class Flow:
    """`field` has the move to the next frame, in pixels, of each block of 2 × 2 pixels.

    It is 0 outside the `rectangles`, which are rows of top, bottom, left and right, in blocks.
    """

    field: Floats
    rectangles: Ints

    def at(self, positions: Floats) -> Floats:
        """The moves of K×2 positions in the picture."""
        columns, rows = (positions.astype(int) >> 1).T
        return self.field[rows, columns].astype(float)

    @cached_property
    def steepness(self) -> Floats:
        """The mean squared gradient around each block; −1 outside the rectangles."""
        squares = np.full(self.field.shape[:2], -1, np.float32)
        for top, bottom, left, right in self.rectangles.tolist():
            inside = np.empty((bottom - top, right - left), np.float32)
            _square_gradient(self.field, top, left, inside)
            squares[top:bottom, left:right] = np.abs(cv2.blur(inside, _STEEPNESS_BLOCKS))
        return squares


def foreground_flow(
    now: ShrunkFrame, ahead: ShrunkFrame, boxes: Floats, method: Literal["dis", "variational"] = "dis"
) -> Flow:
    """The flow in each group of neighbouring foreground. `boxes` vouch for groups that are small."""
    rectangles = _rectangles(now, ahead, boxes)
    if method == "dis":
        first, second = (_grey_blocks(frame, rectangles) for frame in (now, ahead))
        return Flow(inverse_search(first, second, now.blocks, now.tiles, rectangles), rectangles)
    field = np.zeros((*now.blocks.shape, 2), np.float32)
    for top, bottom, left, right in rectangles.tolist():
        moves = _variational_flow(*(_grey(frame, top, bottom, left, right) for frame in (now, ahead)))
        field[top:bottom, left:right] = cv2.blur(moves, (2, 2), anchor=(0, 0))[::2, ::2]
    return Flow(field, rectangles)


def _rectangles(now: ShrunkFrame, ahead: ShrunkFrame, boxes: Floats) -> Ints:
    """One around each group of tiles that have foreground in either frame."""
    either = cv2.dilate(now.tiles | ahead.tiles, None)
    count, groups, bounds, _ = cv2.connectedComponentsWithStats(either, connectivity=4)
    tiles = np.flatnonzero(either > 0)
    pixels = (now.tiles.take(tiles) + ahead.tiles.take(tiles).astype(float)) * (TILE**2 / 255)
    pixels[covered_by(boxes / TILE, 0, either.shape).take(tiles) > 0] *= _SURE_AREA
    is_kept = np.bincount(groups.take(tiles), pixels, count) >= _SURE_AREA
    height, width = now.blocks.shape
    rectangles = [
        (y, min(y + down, height), x, min(x + across, width))
        for x, y, across, down in (bounds[is_kept, :4] * (TILE // 2)).tolist()
    ]
    return np.array(rectangles, int).reshape(-1, 4)


def _grey(frame: ShrunkFrame, top: int, bottom: int, left: int, right: int) -> Image:
    """A rectangle's pixels, with a faint background, whose texture would hold a thin target's flow at 0."""
    region = slice(2 * top, 2 * bottom), slice(2 * left, 2 * right)
    grey = cv2.cvtColor(frame.image[region], cv2.COLOR_BGR2GRAY)
    return cv2.copyTo(grey, frame.foreground[region], cv2.convertScaleAbs(grey, None, 0.5, MID_GREY / 2))


def _grey_blocks(frame: ShrunkFrame, rectangles: Ints) -> Image:
    blocks = np.full(frame.blocks.shape, MID_GREY, np.uint8)
    for top, bottom, left, right in rectangles.tolist():
        blocks[top:bottom, left:right] = halved(_grey(frame, top, bottom, left, right))
    return blocks


@kernel
def _square_gradient(field: Floats, top: int, left: int, squares: Floats) -> None:
    """By central differences, which span 4 pixels, in a rectangle as large as `squares`."""
    rows, columns = squares.shape
    for i in range(rows):
        y, above = np.uint32(top + i), np.uint32(top + i - (i > 0))
        below = y + (i < rows - 1)
        for j in range(columns):
            x, before = np.uint32(left + j), np.uint32(left + j - (j > 0))
            after = x + (j < columns - 1)
            total = np.float32(0)
            for axis in range(2):
                across = field[y, after, axis] - field[y, before, axis]
                down = field[below, x, axis] - field[above, x, axis]
                total += across * across + down * down
            squares[i, j] = total / np.float32(4**2)


def _variational_flow(first: Image, second: Image) -> Floats:
    """Robust brightness, gradient and smoothness terms, minimised from the coarsest scale to the finest.

    Like Sand and Teller's, but without their occlusion labels and bilateral filter.
    """
    solver = cv2.VariationalRefinement_create()
    solver.setAlpha(_SMOOTHNESS)
    height, width = first.shape
    padding = 0, max(_LEAST_SIDE - height, 0), 0, max(_LEAST_SIDE - width, 0)
    pyramid = [
        [cv2.copyMakeBorder(one, *padding, cv2.BORDER_CONSTANT, value=MID_GREY) for one in (first, second)]
    ]
    while min(pyramid[-1][0].shape) * _PYRAMID_RATIO >= _COARSEST_SIDE:
        size = [round(side * _PYRAMID_RATIO) for side in pyramid[-1][0].shape[::-1]]
        pyramid.append([cv2.resize(finer, size) for finer in pyramid[-1]])
    field = np.zeros((*pyramid[-1][0].shape, 2), np.float32)
    for now, ahead in reversed(pyramid):
        growth = np.divide(now.shape, field.shape[:2], dtype=np.float32)[::-1]
        field = solver.calc(now, ahead, cv2.resize(field, now.shape[::-1]) * growth)
    return field[:height, :width]
