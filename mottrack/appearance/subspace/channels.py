"""Channels that keep their values when the light changes or a shape bends a little."""

import math

import numpy as np

from mottrack.appearance.colour_tables import LOG_LUMA
from mottrack.appearance.subspace.vectors import WIDTH, empty, filled, load, root, store
from mottrack.appearance.window import Window
from mottrack.core.arrays import Array, Floats, Image
from mottrack.core.kernels import fast_kernel, inner_kernel, kernel
from mottrack.core.opencv import cv2

# Four straight and four diagonal edge directions come first. The last three channels are zeros.
LUMA, REDNESS, BLUENESS, BELONGING, SPARE = range(8, 13)
UNITS = np.eye(WIDTH, dtype=np.float32)
EDGES = UNITS[:LUMA].sum(axis=0)

_COLOURS = UNITS[LUMA:SPARE].sum(axis=0)
_DIRECTIONS = UNITS[:LUMA] + UNITS[SPARE]
_BLUR = (0.05448868, 0.24420134, 0.40261995, 0.24420134, 0.05448868)  # a Gaussian of one cell
_NEIGHBOURHOOD = 9  # cells
_FAINT_EDGE = 12.0  # grey levels that are mostly noise, and are not amplified

_LEVELS = 16  # of blue, green and red
_SURROUNDINGS = 0.375  # box sizes around the box
_UNSEEN = 2e-4  # the share assumed for a colour inside; twice that outside
NO_COLOURS = np.zeros((2, _LEVELS**3), np.float32)


def learn_colours(colours: Array, window: Window, box: Floats, rate: float) -> Array:
    """Two histograms, moved by `rate` towards the box, whose middle counts most, and a band around it."""
    counts = np.zeros(colours.shape, np.float32)
    _count_colours(window.pixels, window.locate(box), counts)
    _blend(counts, colours, np.float32(rate))
    return counts


def channel_map(pixels: Image, colours: Array) -> Array:
    """A cell of channels for every 2×2 pixels. Edges are relative to those nearby."""
    rows, columns = pixels.shape[0] // 2, pixels.shape[1] // 2
    cells, transposed = empty((rows, columns, WIDTH)), empty((columns, rows, WIDTH))
    luma = np.empty((2 * rows, 2 * columns), np.float32)
    _pool_colours(pixels, _belonging(colours), LOG_LUMA, luma, cells)
    _pool_edges(luma, cells)
    _blur_and_transpose(cells, transposed)
    _blur_and_transpose(transposed, cells)
    _level_edges(cells, cv2.blur(np.ascontiguousarray(cells[..., SPARE]), (_NEIGHBOURHOOD,) * 2))
    return cells


def _belonging(colours: Array) -> Array:
    """The probability that each colour is the target's."""
    inside = colours[0] + _UNSEEN
    return inside / (inside + colours[1] + 2 * _UNSEEN)


@inner_kernel
def _bgr(pixels: Image, y: int, x: int) -> tuple[np.int64, np.int64, np.int64]:
    row, column = np.uint32(y), np.uint32(x)
    return (
        np.int64(pixels[row, column, 0]),
        np.int64(pixels[row, column, 1]),
        np.int64(pixels[row, column, 2]),
    )


@inner_kernel
def _colour_bin(blue: np.int64, green: np.int64, red: np.int64) -> np.uint32:
    return np.uint32(blue >> 4 << 8 | green >> 4 << 4 | red >> 4)


@kernel
def _count_colours(pixels: Image, box: Floats, counts: Array) -> None:
    across, down, band = 2 / box[2], 2 / box[3], _SURROUNDINGS * math.sqrt(box[2] * box[3])
    left, right = max(int(box[0] - band + 0.5), 0), min(int(box[0] + box[2] + band + 0.5), pixels.shape[1])
    top, bottom = max(int(box[1] - band + 0.5), 0), min(int(box[1] + box[3] + band + 0.5), pixels.shape[0])
    for y in range(top, bottom):
        v = (y + 0.5 - box[1]) * down - 1
        for x in range(left, right):
            u = (x + 0.5 - box[0]) * across - 1
            colour = _colour_bin(*_bgr(pixels, y, x))
            if abs(u) > 1 or abs(v) > 1:
                counts[1, colour] += np.float32(1)
            elif u * u + v * v < 1:
                counts[0, colour] += np.float32(1 - u * u - v * v)


@fast_kernel
def _blend(counts: Array, colours: Array, rate: np.float32) -> None:
    for part in range(2):
        mass = np.float32(1e-9)
        for colour in range(counts.shape[1]):
            mass += counts[part, colour]
        for colour in range(counts.shape[1]):
            old = colours[part, colour]
            counts[part, colour] = old + rate * (counts[part, colour] / mass - old)


@kernel
def _pool_colours(pixels: Image, belonging: Array, log_luma: Array, luma: Array, cells: Array) -> None:
    """Also fills in each pixel's `luma`."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            brightness = belongs = np.float32(0)
            redness = blueness = np.int64(0)
            for corner in range(4):
                y, x = 2 * row + (corner >> 1), 2 * column + (corner & 1)
                blue, green, red = _bgr(pixels, y, x)
                light = blue + 2 * green + red
                luma[y, x] = level = log_luma[np.uint32(light)]
                brightness += level
                redness += red - green
                blueness += 4 * blue - light
                belongs += belonging[_colour_bin(blue, green, red)]
            cell = load(UNITS, LUMA) * brightness + load(UNITS, BELONGING) * belongs
            cell += load(UNITS, REDNESS) * np.float32(redness) + load(UNITS, BLUENESS) * (blueness / 4)
            store(cells, row * cells.shape[1] + column, cell * 0.25)


@kernel
def _pool_edges(luma: Array, cells: Array) -> None:
    """Each gradient is split between the nearest straight and diagonal direction. SPARE holds their sum."""
    for y in range(luma.shape[0] - 2):
        for x in range(luma.shape[1] - 2):
            across, down = luma[y + 1, x + 2] - luma[y + 1, x], luma[y + 2, x + 1] - luma[y, x + 1]
            flatness, is_steep = abs(across) - abs(down), abs(across) <= abs(down)
            straight = load(_DIRECTIONS, is_steep * (2 + (down > 0)) + (1 - is_steep) * (across > 0))
            diagonal = load(_DIRECTIONS, 4 + 2 * (across > 0) + (down > 0))
            edge = straight * abs(flatness) + diagonal * (np.float32(1.414) * min(abs(across), abs(down)))
            cell = (y + 1 >> 1) * cells.shape[1] + (x + 1 >> 1)
            store(cells, cell, load(cells, cell) + edge)


@kernel
def _blur_and_transpose(cells: Array, blurred: Array) -> None:
    """Blurs down the columns, mirrored at the ends. Twice makes a blur both ways."""
    rows, columns = cells.shape[0], cells.shape[1]
    for y in range(rows):
        for x in range(columns):
            cell = filled(0.0)
            for tap in range(len(_BLUR)):
                row = rows - 1 - abs(rows - 1 - abs(y + tap - len(_BLUR) // 2))
                cell += load(cells, row * columns + x) * _BLUR[tap]
            store(blurred, x * rows + y, cell)


@kernel
def _level_edges(cells: Array, nearby: Array) -> None:
    for y in range(cells.shape[0]):
        for x in range(cells.shape[1]):
            index, gain = y * cells.shape[1] + x, np.float32(1) / (nearby[y, x] + np.float32(_FAINT_EDGE))
            cell = load(cells, index)
            store(cells, index, root(cell * load(EDGES, 0) * gain) + cell * load(_COLOURS, 0))
