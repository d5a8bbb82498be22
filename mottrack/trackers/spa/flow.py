"""Dense optical flow, computed only around the foreground."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.inverse_search import inverse_search
from mottrack.trackers.spa.shrinking import ShrunkFrame, covered_by

_TILE, _MARGIN = 8, 6  # pixels
_SURE_AREA = 300  # pixels in the two frames; less foreground is noise, unless a box lies on it
_LEAST_SIDE = 32
_PYRAMID_RATIO = 0.9  # each level warps once and mends under a pixel, so the levels must lie close
_COARSEST_SIDE = 8  # pixels; here even a move of a box's width is only a pixel or two
_SMOOTHNESS = 10.0  # half of OpenCV's weight, with which the flow falls short of a move of several pixels


@dataclass(frozen=True)
class Flow:
    """`field` (H×W×2) is each pixel's move to the next frame. It is 0 outside the `rectangles`.

    Those are rows of top, bottom, left and right, with even tops and lefts.
    """

    field: Floats
    rectangles: Ints


def foreground_flow(
    now: ShrunkFrame, ahead: ShrunkFrame, boxes: Floats, method: Literal["dis", "variational"] = "dis"
) -> Flow:
    """The flow in each group of neighbouring foreground. `boxes` vouch for groups that are small."""
    field = np.zeros((*now.foreground.shape, 2), np.float32)
    rectangles = _rectangles(now, ahead, boxes)
    for top, bottom, left, right in rectangles.tolist():
        first, second = (_grey(one.image, one.foreground, top, bottom, left, right) for one in (now, ahead))
        if method == "dis":
            moves = inverse_search(first, second, now.foreground[top:bottom, left:right])
        else:
            moves = _variational_flow(first, second)
        field[top:bottom, left:right] = moves[: bottom - top, : right - left]
    return Flow(field, rectangles)


def _rectangles(now: ShrunkFrame, ahead: ShrunkFrame, boxes: Floats) -> Ints:
    """One around each group of tiles that have foreground in either frame."""
    height, width = now.foreground.shape
    pixels = np.concatenate([now.pixels, ahead.pixels])
    tiles = np.zeros((-(-height // _TILE), -(-width // _TILE)), np.uint8)
    places = _mark_tiles(pixels, width, tiles)
    count, groups = cv2.connectedComponents(cv2.dilate(tiles, None), connectivity=4)
    bounds = _bounds_of_groups(places, groups, count, covered_by(boxes / _TILE, 0, tiles.shape))
    blocks = (bounds + np.array([-_MARGIN, _MARGIN + 2] * 2)) // 2
    return np.minimum(np.maximum(2 * blocks, 0), (height, height, width, width))


@kernel
def _mark_tiles(pixels: Ints, width: int, tiles: Image) -> Ints:
    """Returns the pixels' rows and columns."""
    places = np.empty((len(pixels), 2), np.uint32)
    for k in range(len(pixels)):
        y = int((pixels[k] + 0.5) * (1 / width))  # quicker than a division
        places[k, 0], places[k, 1] = y, pixels[k] - y * width
        tiles[places[k, 0] // _TILE, places[k, 1] // _TILE] = 1
    return places


@kernel
def _bounds_of_groups(places: Ints, groups: Ints, count: int, boxed: Image) -> Ints:
    """The first and last row and column of each group that is large or has a box on it."""
    bounds, worth, kept = np.empty((count, 4), np.int64), np.zeros(count, np.int64), 0
    for k in range(len(places)):
        y, x = places[k, 0], places[k, 1]
        group = groups[y // _TILE, x // _TILE]
        if not worth[group]:
            bounds[group, 0], bounds[group, 1], bounds[group, 2], bounds[group, 3] = y, y, x, x
        bounds[group, 0], bounds[group, 1] = min(bounds[group, 0], y), max(bounds[group, 1], y)
        bounds[group, 2], bounds[group, 3] = min(bounds[group, 2], x), max(bounds[group, 3], x)
        worth[group] += _SURE_AREA if boxed[y // _TILE, x // _TILE] else 1
    for group in range(count):
        for side in range(4):
            bounds[kept, side] = bounds[group, side]
        kept += worth[group] >= _SURE_AREA
    return bounds[:kept]


@kernel
def _grey(image: Image, foreground: Image, top: int, bottom: int, left: int, right: int) -> Image:
    """With a faint background, whose texture would hold a thin target's coarse flow at 0."""
    grey = np.full((max(bottom - top, _LEAST_SIDE), max(right - left, _LEAST_SIDE)), 128, np.uint8)
    for y in range(top, bottom):
        colours, is_target = image[y].ravel()[3 * left :], foreground[y, left:]
        for x in range(right - left):
            luma = (29 * colours[3 * x] + 150 * colours[3 * x + 1] + 77 * colours[3 * x + 2]) >> 8
            grey[y - top, x] = luma if is_target[x] else luma // 2 + 64
    return grey


def _variational_flow(first: Image, second: Image) -> Floats:
    """Robust brightness, gradient and smoothness terms, minimised from the coarsest scale to the finest.

    Like Sand and Teller's, but without their occlusion labels and bilateral filter.
    """
    solver = cv2.VariationalRefinement_create()
    solver.setAlpha(_SMOOTHNESS)
    pyramid = [(first, second)]
    while min(pyramid[-1][0].shape) * _PYRAMID_RATIO >= _COARSEST_SIDE:
        size = [round(side * _PYRAMID_RATIO) for side in pyramid[-1][0].shape[::-1]]
        finer, finer_ahead = pyramid[-1]
        pyramid.append((cv2.resize(finer, size), cv2.resize(finer_ahead, size)))
    field = np.zeros((*pyramid[-1][0].shape, 2), np.float32)
    for now, ahead in reversed(pyramid):
        growth = np.divide(now.shape, field.shape[:2], dtype=np.float32)[::-1]
        field = solver.calc(now, ahead, cv2.resize(field, now.shape[::-1]) * growth)
    return field
