"""Histograms of boxes. The image is cut into square cells, each with the colour of its middle pixel.

A target's candidates overlap heavily, so they share one integral histogram, which holds only the bins that
the reference has, and only the lines between cells that are read. Reading it between two lines gives a box's
counts to a fraction of a pixel.
"""

import math

import numpy as np

from mottrack.core.arrays import Array, Floats, Image, Ints
from mottrack.core.kernels import fast_kernel, kernel

_CELLS_PER_BOX = 400
_MOST_CELLS = 40_000  # bounds the integral histogram of a widely scattered cloud


@kernel
def _cell_size(width: float, height: float) -> int:
    return max(1, int(math.sqrt(max(width * height, 0.0) / _CELLS_PER_BOX)))


@kernel
def _cell_bin(image: Image, table: Ints, row: int, column: int, cell: int) -> int:
    y = min(row * cell + cell // 2, image.shape[0] - 1)
    x = min(column * cell + cell // 2, image.shape[1] - 1)
    return table[image[y, x, 0] >> 3, image[y, x, 1] >> 3, image[y, x, 2] >> 3]


@kernel
def _in_cells(pixel: float, limit: int, cell: int) -> float:
    return min(max(pixel, 0.0), limit) / cell


@kernel
def count_boxes(image: Image, table: Ints, boxes: Floats, histograms: Array) -> None:
    """Fill `histograms` (boxes × stripes × bins, zeroed), counting each cell by its area in the box."""
    height, width, stripes = image.shape[0], image.shape[1], histograms.shape[1]
    for index in range(len(boxes)):
        x, y, w, h = boxes[index, 0], boxes[index, 1], boxes[index, 2], boxes[index, 3]
        cell = _cell_size(w, h)
        left, right = _in_cells(x, width, cell), _in_cells(x + w, width, cell)
        area = (right - left) * (_in_cells(y + h, height, cell) - _in_cells(y, height, cell))
        for stripe in range(stripes if area > 0 else 0):
            top = _in_cells(y + h * stripe / stripes, height, cell)
            bottom = _in_cells(y + h * (stripe + 1) / stripes, height, cell)
            for row in range(int(top), math.ceil(bottom)):
                share = (min(row + 1, bottom) - max(row, top)) / area
                for column in range(int(left), math.ceil(right)):
                    part = min(column + 1, right) - max(column, left)
                    histograms[index, stripe, _cell_bin(image, table, row, column, cell)] += share * part


@kernel
def _region(boxes: Floats, width: int, height: int) -> tuple[int, int, int, int, int]:
    """The cell size, and the first row, first column, rows and columns of the cells under all boxes."""
    left, top, right, bottom, area = math.inf, math.inf, 0.0, 0.0, 0.0
    for n in range(len(boxes)):
        left, right = min(left, boxes[n, 0]), max(right, boxes[n, 0] + boxes[n, 2])
        top, bottom = min(top, boxes[n, 1]), max(bottom, boxes[n, 1] + boxes[n, 3])
        area += boxes[n, 2] * boxes[n, 3]
    extent = max(min(right, width) - max(left, 0.0), 0.0) * max(min(bottom, height) - max(top, 0.0), 0.0)
    cell = max(_cell_size(area / len(boxes), 1.0), math.ceil(math.sqrt(extent / _MOST_CELLS)))
    row, column = int(_in_cells(top, height, cell)), int(_in_cells(left, width, cell))
    rows, columns = (
        int(_in_cells(bottom, height, cell)) + 1 - row,
        int(_in_cells(right, width, cell)) + 1 - column,
    )
    return cell, row, column, rows, columns


@kernel
def _compact(reference: Array) -> tuple[Ints, Array]:
    """Each bin's slot (-1 if the reference lacks it), and the reference by slots, padded for vector code."""
    slots = np.empty(reference.shape[1], np.int64)
    used = 0
    for colour in range(len(slots)):
        mass = 0.0
        for stripe in range(len(reference)):
            mass += reference[stripe, colour]
        slots[colour] = used if mass > 0 else -1
        used += mass > 0
    compact = np.zeros((len(reference), (used + 7) // 8 * 8), np.float32)
    for colour in range(len(slots)):
        for stripe in range(len(reference) if slots[colour] >= 0 else 0):
            compact[stripe, slots[colour]] = reference[stripe, colour]
    return slots, compact


@kernel
def _among(edge: float, cells: int) -> float:
    """Keeps rounding, and NaN, from leading outside the region."""
    return min(edge, cells - 1e-9) if edge > 0 else 0.0


@kernel
def _place(edge: float, places: Ints) -> float:
    return places[int(edge)] + (edge - int(edge))


@kernel
def _number_lines(edges: Floats, cells: int) -> Ints:
    """For each line between cells, how many earlier ones lie beside an edge: its place in the integral."""
    places, count = np.zeros(cells + 2, np.int64), 0
    for n in range(len(edges)):
        for edge in range(edges.shape[1]):
            places[int(edges[n, edge])] = places[int(edges[n, edge]) + 1] = 1
    for line in range(len(places)):
        places[line], count = count, count + places[line]
    return places


@fast_kernel
def _integrate(
    image: Image, table: Ints, slots: Ints, depth: int, region: tuple[int, ...], ys: Ints, xs: Ints
) -> Array:
    """The counts above and left of each pair of lines. A last row and column take the rest."""
    cell, first_row, first_column, rows, columns = region
    integral = np.zeros((ys[-1] + 1, xs[-1] + 1, depth), np.float32)
    for row in range(rows):
        for column in range(columns):
            slot = slots[_cell_bin(image, table, first_row + row, first_column + column, cell)]
            if slot >= 0:
                integral[ys[row + 1], xs[column + 1], slot] += 1
    running = np.empty(depth, np.float32)
    for y in range(1, ys[-1]):  # the region begins at a line that is read, so nothing lies before the first
        for k in range(depth):
            running[k] = 0
        for x in range(1, xs[-1]):
            for k in range(depth):
                running[k] += integral[y, x, k]
                integral[y, x, k] = integral[y - 1, x, k] + running[k]
    return integral


@fast_kernel
def _counts_above(integral: Array, y: float, left: float, right: float, counts: Array, edge: int) -> None:
    """Into `counts[edge]`: the counts above `y` between `left` and `right`, all in places of the integral."""
    row, a, b = int(y), int(left), int(right)
    down, past_a, past_b = np.float32(y - row), np.float32(left - a), np.float32(right - b)
    for k in range(counts.shape[1]):
        upper = integral[row, b, k] + past_b * (integral[row, b + 1, k] - integral[row, b, k])
        upper -= integral[row, a, k] + past_a * (integral[row, a + 1, k] - integral[row, a, k])
        lower = integral[row + 1, b, k] + past_b * (integral[row + 1, b + 1, k] - integral[row + 1, b, k])
        lower -= integral[row + 1, a, k] + past_a * (integral[row + 1, a + 1, k] - integral[row + 1, a, k])
        counts[edge, k] = upper + down * (lower - upper)


@fast_kernel
def match_candidates(
    start: int, stop: int, image: Image, table: Ints, references: Array, boxes: Floats, coefficients: Floats
) -> None:
    """The Bhattacharyya coefficient of each candidate (targets × N × 4) with its target's reference."""
    height, width, stripes = image.shape[0], image.shape[1], references.shape[1]
    for target in range(start, stop):
        slots, reference = _compact(references[target])
        region = _region(boxes[target], width, height)
        cell, first_row, first_column, rows, columns = region
        sides, levels = np.empty((boxes.shape[1], 2)), np.empty((boxes.shape[1], stripes + 1))
        for n in range(boxes.shape[1]):
            x, y, w, h = boxes[target, n, 0], boxes[target, n, 1], boxes[target, n, 2], boxes[target, n, 3]
            for edge in range(2):
                sides[n, edge] = _among(_in_cells(x + w * edge, width, cell) - first_column, columns)
            for edge in range(stripes + 1):
                levels[n, edge] = _among(_in_cells(y + h * (edge / stripes), height, cell) - first_row, rows)
        ys, xs = _number_lines(levels, rows), _number_lines(sides, columns)
        integral = _integrate(image, table, slots, reference.shape[1], region, ys, xs)
        above = np.empty((stripes + 1, reference.shape[1]), np.float32)
        for n in range(boxes.shape[1]):
            area = (sides[n, 1] - sides[n, 0]) * (levels[n, stripes] - levels[n, 0])
            if not area > 0:
                continue
            left, right = _place(sides[n, 0], xs), _place(sides[n, 1], xs)
            for edge in range(stripes + 1):
                _counts_above(integral, _place(levels[n, edge], ys), left, right, above, edge)
            total = np.float32(0)
            for stripe in range(stripes):
                for k in range(reference.shape[1]):
                    count = max(above[stripe + 1, k] - above[stripe, k], np.float32(0))
                    total += np.sqrt(count * reference[stripe, k])
            coefficients[target, n] = total / math.sqrt(area)
