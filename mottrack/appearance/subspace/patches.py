"""Patches: what a turned box shows, as a vector of fixed length."""

import math
from abc import ABC, abstractmethod
from functools import cache
from typing import ClassVar

import numpy as np

from mottrack.appearance.subspace.channels import (
    BELONGING,
    BLUENESS,
    EDGES,
    LUMA,
    REDNESS,
    SPARE,
    UNITS,
    channel_map,
)
from mottrack.appearance.subspace.vectors import WIDTH, Vector, empty, filled, load, store, total
from mottrack.appearance.window import Window, cut_window
from mottrack.core.arrays import Array, Floats, Image
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.core.opencv import cv2

Grid = tuple[int, int]

_GREY_SIDE = 32
_CELLS = 8  # in a box size
_CONTEXT = 1.5  # a patch of channels is this much larger than its box, to see the outline
_TAPER, _BELONGING_TAPER, _BELONGING_GAIN = 4.0, 1.2, 1.9
_FAINT_CONTRAST = 8.0  # grey levels that are mostly noise, and are not amplified
_FAINT_PATCH = 0.01
_TONES = UNITS[LUMA:BELONGING].sum(axis=0)
_TONE_GAINS = 0.3 * UNITS[LUMA] + 1.2 * (UNITS[REDNESS] + UNITS[BLUENESS])


class Patches(ABC):
    """The part of one frame near some boxes, from which many patches can then be cut."""

    least_noise: ClassVar[float]  # σ², until enough patches have been seen to measure it
    picture_channel: ClassVar[int]
    side: ClassVar[float]  # window pixels in a box size
    margin: ClassVar[float]  # and around the boxes

    def __init__(self, window: Window, grid: Grid, colours: Array) -> None:
        self.window, self._grid, self._map = window, grid, self._map_of(window.pixels, colours)

    @classmethod
    def window_for(cls, image: Image, boxes: Floats) -> Window:
        """The pixels that the patches of these boxes need."""
        return cut_window(image, boxes, cls.side, cls.margin)

    @staticmethod
    @abstractmethod
    def grid_for(box: Floats) -> Grid:
        """The rows and columns of the patches of a target that starts in this box."""

    @abstractmethod
    def cut(self, boxes: Floats, angles: Floats) -> Array:
        """A row for each box, turned about its centre by its angle in radians."""

    @staticmethod
    @abstractmethod
    def _map_of(pixels: Image, colours: Array) -> Array:
        """The values that patches are sampled from."""


class GreyPatches(Patches):
    """The paper's: 32×32 grey levels from 0 to 1."""

    least_noise = 1e-3
    picture_channel = 0
    side, margin = 1.5 * _GREY_SIDE, _GREY_SIDE

    @staticmethod
    def _map_of(pixels: Image, colours: Array) -> Array:
        return cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY) / np.float32(255)

    @staticmethod
    def grid_for(box: Floats) -> Grid:
        return _GREY_SIDE, _GREY_SIDE

    def cut(self, boxes: Floats, angles: Floats) -> Array:
        patches, centres = empty((len(boxes), _GREY_SIDE**2)), _cell_centres(self._grid, 1.0)
        _cut_grey(self._map, self.window.locate(boxes), np.array(angles), centres, patches)
        return patches


class ChannelPatches(Patches):
    """About 64 square cells of edges, colours and belonging, which count less towards the rim."""

    least_noise = 4e-3
    picture_channel = LUMA
    side, margin = 36, 36 * 0.42
    _map_of = staticmethod(channel_map)

    @staticmethod
    def grid_for(box: Floats) -> Grid:
        tallness = math.sqrt(np.clip(box[3] / max(box[2], 1e-9), 1 / 9, 9))
        return round(_CELLS * tallness), round(_CELLS / tallness)

    def cut(self, boxes: Floats, angles: Floats) -> Array:
        centres, (shares, gains) = _cell_centres(self._grid, _CONTEXT), _cell_weights(self._grid)
        patches = empty((len(boxes), gains.size))
        _cut_channels(
            self._map, self.window.locate(boxes) / 2, np.array(angles), centres, shares, gains, patches
        )
        return patches


@cache
def _cell_centres(grid: Grid, extent: float) -> Array:
    """The x and the y of a patch's cells, from the centre of its box, in widths and heights."""
    vs, us = np.indices(grid).reshape(2, -1) + 0.5
    return (extent * np.array([us / grid[1] - 0.5, vs / grid[0] - 0.5])).astype(np.float32)


@cache
def _cell_weights(grid: Grid) -> tuple[Array, Array]:
    """Each cell's share in a patch's statistics, and the gain of each of its channels."""
    radii = np.square(_cell_centres(grid, 2.0)).sum(axis=0)
    shares = np.exp(-_TAPER * radii) / np.exp(-_TAPER * radii).sum()
    gains = np.repeat(np.sqrt(0.7 * len(shares) * shares)[:, None], WIDTH, axis=1)
    gains[:, BELONGING] = _BELONGING_GAIN * np.exp(-_BELONGING_TAPER * radii / 2)
    return shares, gains


@kernel
def _cut_grey(grey: Array, boxes: Floats, angles: Floats, centres: Array, patches: Array) -> None:
    corners, fractions = np.empty(centres.shape[1], np.int32), np.empty(centres.shape, np.float32)
    levels, columns = grey.ravel(), grey.shape[1]
    for n in range(len(boxes)):
        _place_cells(boxes[n], angles[n], centres, grey.shape[0], columns, corners, fractions)
        for cell in range(len(corners)):
            above, below = corners[cell], corners[cell] + columns
            upper = levels[above] + (levels[above + 1] - levels[above]) * fractions[0, cell]
            lower = levels[below] + (levels[below + 1] - levels[below]) * fractions[0, cell]
            patches[n, cell] = upper + (lower - upper) * fractions[1, cell]


@kernel
def _cut_channels(
    cells: Array, boxes: Floats, angles: Floats, centres: Array, shares: Array, gains: Array, patches: Array
) -> None:
    """Bilinear samples, with no mean and one contrast under the cells' `shares`, times their `gains`."""
    corners, fractions = np.empty(centres.shape[1], np.int32), np.empty(centres.shape, np.float32)
    count, columns = len(corners), cells.shape[1]
    for n in range(len(boxes)):
        _place_cells(boxes[n], angles[n], centres, cells.shape[0], columns, corners, fractions)
        means = squares = filled(0.0)
        for cell in range(count):
            above, below = corners[cell], corners[cell] + columns
            upper, lower = load(cells, above), load(cells, below)
            upper += (load(cells, above + 1) - upper) * fractions[0, cell]
            lower += (load(cells, below + 1) - lower) * fractions[0, cell]
            sample = upper + (lower - upper) * fractions[1, cell]
            means += sample * shares[cell]
            squares += sample * shares[cell] * sample
            store(patches, n * count + cell, sample)
        origin, scales = _balance(means, squares - means * means)
        for cell in range(count):
            sample = load(patches, n * count + cell)
            store(patches, n * count + cell, (sample - origin) * scales * load(gains, cell))


@inner_kernel
def _place_cells(
    box: Floats, angle: float, centres: Array, rows: int, columns: int, corners: Array, fractions: Array
) -> None:
    """For each cell: the flat index of the map's value to its upper left, and how far right and down it is.

    Beyond the map, its edge is repeated.
    """
    cos, sin, zero = np.float32(math.cos(angle)), np.float32(math.sin(angle)), np.float32(0)
    centre_x, centre_y = np.float32(box[0] + box[2] / 2 - 0.5), np.float32(box[1] + box[3] / 2 - 0.5)
    width, height = np.float32(box[2]), np.float32(box[3])
    last_x, last_y = np.float32(columns - 1.001), np.float32(rows - 1.001)
    for cell in range(len(corners)):
        u, v = centres[0, cell] * width, centres[1, cell] * height
        x = min(last_x, max(zero, centre_x + cos * u - sin * v))
        y = min(last_y, max(zero, centre_y + sin * u + cos * v))
        column, row = np.int32(x), np.int32(y)
        corners[cell] = row * columns + column
        fractions[0, cell], fractions[1, cell] = x - np.float32(column), y - np.float32(row)


@inner_kernel
def _balance(means: Vector, variances: Vector) -> tuple[Vector, Vector]:
    """The origin and the scales that bring a patch's edges and tones to a unit energy.

    The energy that a faint patch lacks goes into SPARE, or a blank wall, being near the origin, would look
    fairly like every target.
    """
    edges, tones = load(EDGES, 0), load(_TONES, 0)
    belonging, spare = load(UNITS, BELONGING), load(UNITS, SPARE)
    contrast = math.sqrt(max(np.float32(0), total(variances * tones))) + _FAINT_CONTRAST
    scales = edges + load(_TONE_GAINS, 0) * (1 / contrast)
    gain = 1 / math.sqrt(_FAINT_PATCH + total(scales * scales * variances))
    origin = means * (edges + tones) + belonging * 0.5 - spare * (math.sqrt(_FAINT_PATCH) * gain)
    return origin, scales * gain + belonging + spare
