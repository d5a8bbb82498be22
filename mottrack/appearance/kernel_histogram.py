"""Histograms in which a pixel counts less the farther it lies from the middle of its box."""

from typing import Any

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.appearance.colour_tables import LOG_LUMA, hsv_table
from mottrack.appearance.window import cut_windows
from mottrack.core.arrays import Array, Floats, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import fast_kernel
from mottrack.core.params import Params, param

_SAMPLES = 18  # across the kernel
_SIDE = 36  # window pixels in a box size
_HSV_BINS = (8, 2, 2, 8)
_DIRECTIONS = 8
_METERED = 64  # samples that measure a box's brightness
_MID_GREY, _BLACK = 85.0, 8.0  # the brightness that boxes are levelled to; an offset that bounds the gain

# The points under the kernel: x and y in its outline, weights, and their cells' first colour and edge bins.
# Then where in a histogram the edges begin, after all colours, and what they sum to. Then `levelling`.
# Numba takes a plain tuple several times faster than a named one.
_Samples = tuple[Array, Array, Array, Ints, Ints, int, float, float]


class KernelHistogramParams(Params):
    cells: int = param(4, "The box is counted in this many rows and columns of cells.", paper=1, ge=1, le=8)
    edges: float = param(
        0.7, "Share of the histogram that counts edge directions and not colours.", paper=0.0, ge=0, le=1
    )
    reach: float = param(
        1.3, "Diameter of the kernel, in boxes; above 1 it sees the target's outline.", paper=1.0, gt=0, le=2
    )
    levelling: float = param(
        0.8,
        "How far a box is brought to one brightness before its colours are counted.",
        paper=0.0,
        ge=0,
        le=1,
    )


class KernelHistogram(AppearanceModel):
    """Colours and edge directions under an Epanechnikov kernel, compared by the Bhattacharyya distance."""

    Params = KernelHistogramParams
    params: KernelHistogramParams

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._table = hsv_table(*_HSV_BINS)
        colours = int(self._table.max()) + 1
        self._samples = _lay_samples(self.params, colours)
        self._length = self.params.cells**2 * (colours + _DIRECTIONS)
        rim, reach = (1 - self.params.reach) / 2, self.params.reach
        self._to_kernel = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [rim, 0, reach, 0], [0, rim, 0, reach]])

    def describe(self, frame: Frame, boxes: Floats) -> Array:
        """M histograms that sum to 1."""
        histograms = np.empty((len(boxes), self._length), np.float32)
        windows = self._windows(frame, boxes[:, None] @ self._to_kernel)
        _describe(*windows, LOG_LUMA, self._samples, self._table, histograms)
        return histograms

    def compare(self, references: Array, others: Array) -> Floats:
        return np.sqrt(np.maximum(1.0 - np.sqrt(references) @ np.sqrt(others).T, 0.0), dtype=np.float64)

    def distances(self, frame: Frame, references: Array, candidates: Floats) -> Floats:
        result, (height, width, _) = np.empty(candidates.shape[:2]), frame.image.shape
        outlines, references = candidates @ self._to_kernel, references.reshape(len(candidates), self._length)
        _match(*self._windows(frame, outlines), LOG_LUMA, self._samples, self._table, references, result)
        _reject_outside(outlines.reshape(-1, 4), height, width, result.reshape(-1))
        return result

    def _windows(self, frame: Frame, outlines: Floats) -> tuple[Array, Ints, Array]:
        """`outlines` are the boxes around the kernels. Gradients need a pixel beyond them."""
        return cut_windows(frame.image, np.ascontiguousarray(outlines), float(_SIDE * self.params.reach), 2.0)


def _lay_samples(params: KernelHistogramParams, colours: int) -> _Samples:
    grid = (np.indices((_SAMPLES, _SAMPLES)).reshape(2, -1) + 0.5) / _SAMPLES * 2 - 1
    kernel = 1 - np.square(grid).sum(axis=0)
    # Shuffled, since neighbours often fall in one bin, and each addition would wait for the last.
    order = np.random.default_rng(0).permutation(np.flatnonzero(kernel > 0))
    xs, ys = (0.5 + grid[:, order] / 2).astype(np.float32, order="C")
    in_box = 0.5 + grid[:, order] * params.reach / 2
    column, row = np.clip(np.floor(in_box * params.cells), 0, params.cells - 1).astype(np.uint32)
    cell, split = row * params.cells + column, params.cells**2 * colours
    weights = (kernel[order] / kernel[order].sum()).astype(np.float32)
    return xs, ys, weights, cell * colours, split + cell * _DIRECTIONS, split, params.edges, params.levelling


@fast_kernel
def _label(joined: Array, shape: Ints, log_luma: Array) -> tuple[Ints, Array]:
    """Of one of the windows: each pixel's blue, green, red and edge direction, and its edge's strength."""
    start, rows, columns = shape[0], shape[1], shape[2]
    pixels = joined[start : start + 3 * rows * columns].reshape(rows, columns, 3)
    labels = np.zeros((rows, columns, 4), np.uint8)
    strengths = np.zeros((rows, columns), np.float32)
    luma = np.empty((rows, columns), np.float32)
    for y in range(rows):
        for x in range(columns):
            blue, green, red = pixels[y, x, 0], pixels[y, x, 1], pixels[y, x, 2]
            labels[y, x, 0], labels[y, x, 1], labels[y, x, 2] = blue, green, red
            luma[y, x] = log_luma[np.uint32(blue + 2 * green + red)]
    for y in range(1, rows - 1):
        for x in range(columns - 2):
            across, down = luma[y, x + 2] - luma[y, x], luma[y + 1, x + 1] - luma[y - 1, x + 1]
            # Turned by half a bin, so that upright and level edges lie in the middle of theirs.
            u = np.float32(0.924) * across + np.float32(0.383) * down
            v = np.float32(0.924) * down - np.float32(0.383) * across
            labels[y, x + 1, 3] = 4 * (u < 0) + 2 * (v < 0) + (abs(u) < abs(v))
            strengths[y, x + 1] = np.sqrt(u * u + v * v)
    return labels, strengths


@fast_kernel
def _count(
    labels: Ints, strengths: Array, boxes: Array, box: int, samples: _Samples, table: Ints, histogram: Array
) -> None:
    xs, ys, weights, colour_bins, edge_bins, split, edges, levelling = samples
    for k in range(len(histogram)):
        histogram[k] = 0
    left, top, width, height = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
    zero, last_y, last_x = np.float32(0), np.float32(len(strengths) - 1), np.float32(strengths.shape[1] - 1)

    def place(n: int) -> tuple[np.uint32, np.uint32]:
        y, x = top + height * ys[n], left + width * xs[n]
        return np.uint32(min(max(y, zero), last_y)), np.uint32(min(max(x, zero), last_x))

    light = 0
    for n in range(_METERED):
        y, x = place(n)
        light += labels[y, x, 0] + 2 * labels[y, x, 1] + labels[y, x, 2]
    gain = int(256 * ((_MID_GREY + _BLACK) / (light / (4 * _METERED) + _BLACK)) ** levelling)

    def level(value: int) -> np.uint32:
        return np.uint32(min(value * gain >> 11, 31))  # the gain is out of 256, and the table has 32 levels

    total = zero
    for n in range(len(xs)):
        y, x = place(n)
        strength = weights[n] * (strengths[y, x] + np.float32(0.0025))  # a flat box has a histogram too
        colour = table[level(labels[y, x, 0]), level(labels[y, x, 1]), level(labels[y, x, 2])]
        histogram[colour_bins[n] + colour] += weights[n]
        histogram[edge_bins[n] + labels[y, x, 3]] += strength
        total += strength
    colour_share, edge_share = np.float32(1 - edges), np.float32(edges / total)
    for k in range(len(histogram)):
        histogram[k] *= colour_share if k < split else edge_share


@fast_kernel
def _describe(
    joined: Array,
    shapes: Ints,
    boxes: Array,
    log_luma: Array,
    samples: _Samples,
    table: Ints,
    histograms: Array,
) -> None:
    for target in range(len(boxes)):
        labels, strengths = _label(joined, shapes[target], log_luma)
        _count(labels, strengths, boxes.reshape(-1, 4), target, samples, table, histograms[target])


@fast_kernel
def _match(
    joined: Array,
    shapes: Ints,
    boxes: Array,
    log_luma: Array,
    samples: _Samples,
    table: Ints,
    references: Array,
    distances: Floats,
) -> None:
    histogram = np.empty(references.shape[1], np.float32)
    for target in range(len(boxes)):
        (labels, strengths), reference = _label(joined, shapes[target], log_luma), references[target]
        for n in range(boxes.shape[1]):
            _count(labels, strengths, boxes[target], n, samples, table, histogram)
            coefficient = np.float32(0)
            for k in range(len(histogram)):
                coefficient += np.sqrt(histogram[k] * reference[k])
            distances[target, n] = np.sqrt(max(1.0 - float(coefficient), 0.0))


@fast_kernel
def _reject_outside(boxes: Floats, height: int, width: int, distances: Floats) -> None:
    """The frame's edge is repeated beyond it, and a cloud must not slide away along those streaks."""
    for n in range(len(boxes)):
        if not (0 <= boxes[n, 0] + boxes[n, 2] / 2 <= width and 0 <= boxes[n, 1] + boxes[n, 3] / 2 <= height):
            distances[n] = 1.0
