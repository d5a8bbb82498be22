"""Dense optical flow, computed only around the foreground."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.shrinking import Region, ShrunkFrame, covered_by

_TILE = 8  # pixels; the margin around the foreground is one tile
_SURE_AREA = 300  # pixels in the two frames; less foreground is noise, unless a box lies on it
_LEAST_SIDE = 32
_BACKGROUND_CONTRAST = 0.5
_FINEST_SCALE, _PATCH_STRIDE, _DESCENTS, _REFINEMENTS = 1, 4, 8, 0
_PYRAMID_RATIO = 0.9  # each level warps once and mends under a pixel, so the levels must lie close
_COARSEST_SIDE = 8  # pixels; here even a move of a box's width is only a pixel or two
_SMOOTHNESS = 10.0  # half of OpenCV's weight, with which the flow falls short of a move of several pixels


@dataclass(frozen=True)
class Flow:
    """`field` (H×W×2) is each pixel's move to the next frame. It is 0 outside the `rectangles`.

    Those are rows of top, bottom, left and right.
    """

    field: Floats
    rectangles: Ints


def foreground_flow(
    now: ShrunkFrame, ahead: ShrunkFrame, boxes: Floats, method: Literal["dis", "variational"] = "dis"
) -> Flow:
    """The flow in each group of neighbouring foreground. `boxes` vouch for groups that are small."""
    solve = _variational_flow if method == "variational" else _dis_flow
    field = np.zeros((*now.foreground.shape, 2), np.float32)
    rectangles = _rectangles(now.foreground, ahead.foreground, boxes)
    for top, bottom, left, right in rectangles.tolist():
        region = slice(top, bottom), slice(left, right)
        field[region] = solve(_grey(now, region), _grey(ahead, region))[: bottom - top, : right - left]
    return Flow(field, rectangles)


def _rectangles(now: Image, ahead: Image, boxes: Floats) -> Ints:
    """One around each group of tiles that have foreground in either frame. The largest come last."""
    height, width = now.shape
    pixels = np.zeros((-(-height // _TILE), -(-width // _TILE)), np.int64)
    for foreground in (now, ahead):
        _count_by_tile(np.flatnonzero(foreground > 0), width, pixels)
    tiles = cv2.dilate((pixels > 0).view(np.uint8), None)
    _, groups, stats, _ = cv2.connectedComponentsWithStats(tiles, connectivity=4)
    worth = pixels * np.where(covered_by(boxes / _TILE, 0, tiles.shape), _SURE_AREA, 1)
    kept = stats[np.bincount(groups.ravel(), worth.ravel()) >= _SURE_AREA].astype(np.int64)
    left, top, columns, rows = _TILE * kept[np.argsort(kept[:, 4], kind="stable"), :4].T
    return np.column_stack([top, np.minimum(top + rows, height), left, np.minimum(left + columns, width)])


@kernel
def _count_by_tile(pixels: Ints, width: int, counts: Ints) -> None:
    for pixel in pixels:
        counts[pixel // width // _TILE, pixel % width // _TILE] += 1


def _grey(frame: ShrunkFrame, region: Region) -> Image:
    """With a faint background, whose texture would hold a thin target's coarse flow at 0."""
    grey = cv2.cvtColor(frame.image[region], cv2.COLOR_BGR2GRAY)
    faint = cv2.convertScaleAbs(grey, alpha=_BACKGROUND_CONTRAST, beta=128 * (1 - _BACKGROUND_CONTRAST))
    picture = cv2.copyTo(grey, frame.foreground[region], faint)
    below, right = (max(_LEAST_SIDE - side, 0) for side in picture.shape)
    return cv2.copyMakeBorder(picture, 0, below, 0, right, cv2.BORDER_REPLICATE)


def _dis_flow(first: Image, second: Image) -> Floats:
    """With a new solver for each region, because DIS changes its own settings on a small picture."""
    solver = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    solver.setFinestScale(_FINEST_SCALE)
    solver.setPatchStride(_PATCH_STRIDE)
    solver.setGradientDescentIterations(_DESCENTS)
    solver.setVariationalRefinementIterations(_REFINEMENTS)
    return solver.calc(first, second, None)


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
