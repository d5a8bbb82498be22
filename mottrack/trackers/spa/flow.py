"""Dense optical flow, computed only around the targets."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.view import View, Window, window

_MARGIN = 0.35  # box sizes
_TILE = 8
_LEAST_SIDE = 32
_BACKGROUND_CONTRAST = 0.5
_FINEST_SCALE, _PATCH_STRIDE, _REFINEMENTS = 1, 4, 2
_PYRAMID_RATIO = 0.9  # each level warps once and mends under a pixel, so the levels must lie close
_COARSEST_SIDE = 8  # pixels; here even a move of a box's width is only a pixel or two
_SMOOTHNESS = 10.0  # half of OpenCV's weight, with which the flow falls short of a move of several pixels


@dataclass(frozen=True)
class Flow:
    """`field` (H×W×2) is each pixel's move to the next frame; it is 0 outside `regions`."""

    field: Floats
    regions: list[Window]


def flow_around(boxes: Floats, now: View, ahead: View, method: Literal["dis", "variational"] = "dis") -> Flow:
    """The flow in each group of neighbouring boxes."""
    solve = _variational_flow if method == "variational" else _dis_flow
    field = np.zeros((*now.foreground.shape, 2), np.float32)
    regions = _regions(boxes, now.foreground.shape)
    for region in regions:
        height, width = field[region].shape[:2]
        field[region] = solve(_prepared(now, region), _prepared(ahead, region))[:height, :width]
    return Flow(field, regions)


def _regions(boxes: Floats, shape: tuple[int, ...]) -> list[Window]:
    """Rectangles that hold the boxes with a margin, one for each group that touches."""
    tiles = np.zeros((-(-shape[0] // _TILE), -(-shape[1] // _TILE)), np.uint8)
    for box in boxes / _TILE:
        tiles[window(box, _MARGIN, tiles.shape)] = 1
    groups = cv2.connectedComponentsWithStats(tiles, connectivity=4)[2][1:, :4] * _TILE
    return [window(group, 0, shape) for group in groups]


def _prepared(view: View, region: Window) -> Image:
    """Grey, with a faint background, whose texture would hold a thin target's coarse flow at 0."""
    grey = cv2.cvtColor(view.image[region], cv2.COLOR_BGR2GRAY)
    faint = cv2.convertScaleAbs(grey, alpha=_BACKGROUND_CONTRAST, beta=128 * (1 - _BACKGROUND_CONTRAST))
    picture = cv2.copyTo(grey, view.foreground[region], faint)
    below, right = (max(_LEAST_SIDE - side, 0) for side in picture.shape)
    return cv2.copyMakeBorder(picture, 0, below, 0, right, cv2.BORDER_REPLICATE)


def _dis_flow(first: Image, second: Image) -> Floats:
    """With a new solver for each region, because DIS changes its own settings on a small picture."""
    solver = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    solver.setFinestScale(_FINEST_SCALE)
    solver.setPatchStride(_PATCH_STRIDE)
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
