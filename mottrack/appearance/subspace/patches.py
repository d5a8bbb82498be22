"""Patches: what a turned box shows, as a vector of fixed length."""

import math
from abc import ABC, abstractmethod
from functools import cache
from typing import ClassVar

import numpy as np

from mottrack.appearance.subspace.channels import BELONGING, CHANNELS, LUMA, channel_map, standardise
from mottrack.appearance.window import cut_window
from mottrack.core.arrays import Array, Floats, Image
from mottrack.core.kernels import fast_kernel
from mottrack.core.opencv import cv2

Grid = tuple[int, int]

_GREY_SIDE = 32
_CELLS, _SIDE = 8, 36  # cells, and window pixels, in a box size
_CONTEXT = 1.5  # a patch of channels is this much larger than its box, to see the outline
_TAPER, _BELONGING_TAPER, _BELONGING_GAIN = 4.0, 1.2, 1.9


class Patches(ABC):
    """The part of one frame near some boxes, from which many patches can then be cut."""

    least_noise: ClassVar[float]  # σ², until enough patches have been seen to measure it
    picture_channel: ClassVar[int]

    @abstractmethod
    def __init__(self, image: Image, boxes: Floats, grid: Grid, belonging: Array) -> None: ...

    @staticmethod
    @abstractmethod
    def grid_for(box: Floats) -> Grid:
        """The rows and columns of the patches of a target that starts in this box."""

    @abstractmethod
    def cut(self, boxes: Floats, angles: Floats) -> Array:
        """A row for each box, turned about its centre by its angle in radians."""


class GreyPatches(Patches):
    """The paper's: 32×32 grey levels from 0 to 1."""

    least_noise = 1e-3
    picture_channel = 0

    def __init__(self, image: Image, boxes: Floats, grid: Grid, belonging: Array) -> None:
        self._window, self._grid = cut_window(image, boxes, 1.5 * _GREY_SIDE, _GREY_SIDE), grid
        self._map = cv2.cvtColor(self._window.pixels, cv2.COLOR_BGR2GRAY)[..., None] / np.float32(255)

    @staticmethod
    def grid_for(box: Floats) -> Grid:
        return _GREY_SIDE, _GREY_SIDE

    def cut(self, boxes: Floats, angles: Floats) -> Array:
        located = self._window.locate(boxes)
        return _warp(self._map, located, np.array(angles), 1.0, *self._grid).reshape(len(boxes), -1)


class ChannelPatches(Patches):
    """About 64 square cells of edges, colours and belonging, which count less towards the rim."""

    least_noise = 4e-3
    picture_channel = LUMA

    def __init__(self, image: Image, boxes: Floats, grid: Grid, belonging: Array) -> None:
        self._window, self._grid = cut_window(image, boxes, _SIDE, _SIDE * 0.42), grid
        self._map = channel_map(self._window.pixels, belonging)

    @staticmethod
    def grid_for(box: Floats) -> Grid:
        tallness = math.sqrt(np.clip(box[3] / max(box[2], 1e-9), 1 / 9, 9))
        return round(_CELLS * tallness), round(_CELLS / tallness)

    def cut(self, boxes: Floats, angles: Floats) -> Array:
        patches = _warp(self._map, self._window.locate(boxes) / 2, np.array(angles), _CONTEXT, *self._grid)
        standardise(patches, *_cell_weights(self._grid))
        return patches.reshape(len(boxes), -1)


@cache
def _cell_weights(grid: Grid) -> tuple[Array, Array]:
    """Each cell's share in a patch's statistics, and the gain of each of its channels."""
    vs, us = ((np.arange(count) + 0.5) / count * 2 - 1 for count in grid)
    radii = np.add.outer(vs**2, us**2).ravel()
    shares = np.exp(-_TAPER * radii) / np.exp(-_TAPER * radii).sum()
    gains = np.repeat(np.sqrt(0.7 * len(shares) * shares)[:, None], CHANNELS, axis=1)
    gains[:, BELONGING] = _BELONGING_GAIN * np.exp(-_BELONGING_TAPER * radii / 2)
    return shares.astype(np.float32), gains.astype(np.float32)


@fast_kernel
def _warp(channels: Array, boxes: Floats, angles: Floats, context: float, rows: int, columns: int) -> Array:
    """N × cells × channels bilinear samples. Beyond the map, its edge is repeated."""
    patches = np.empty((len(boxes), rows * columns, channels.shape[2]), np.float32)
    last_x, last_y, one = channels.shape[1] - 1.001, channels.shape[0] - 1.001, np.uint32(1)
    for n in range(len(boxes)):
        cos, sin = math.cos(angles[n]), math.sin(angles[n])
        centre_x, centre_y = boxes[n, 0] + boxes[n, 2] / 2 - 0.5, boxes[n, 1] + boxes[n, 3] / 2 - 0.5
        for i in range(rows):
            v = ((i + 0.5) / rows - 0.5) * boxes[n, 3] * context
            for j in range(columns):
                u = ((j + 0.5) / columns - 0.5) * boxes[n, 2] * context
                x = min(max(centre_x + cos * u - sin * v, 0.0), last_x)
                y = min(max(centre_y + sin * u + cos * v, 0.0), last_y)
                a, b, cell = np.uint32(y), np.uint32(x), np.uint32(i * columns + j)
                down, right = np.float32(y - a), np.float32(x - b)
                for k in range(channels.shape[2]):
                    upper, lower = channels[a, b, k], channels[a + one, b, k]
                    upper += right * (channels[a, b + one, k] - upper)
                    lower += right * (channels[a + one, b + one, k] - lower)
                    patches[n, cell, k] = upper + down * (lower - upper)
    return patches
