"""Dense inverse search (Kroeger et al. 2016), with patches on the foreground only.

OpenCV's searches every patch of a picture, of which the targets fill a small part.
"""

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.shrinking import halved

MID_GREY = 128

_CELL, _PATCH = 4, 8  # pixels of a level; each cell has a patch around it
_LEVELS = 3  # on the coarsest, a patch is about as large as a target
_BORDER = 8  # the finest level's cells around the picture, into which a patch may move; two of the coarsest
_STARTS, _DESCENTS = 3, 8
_CONVERGED = 0.05  # pixels
_SAME_START = 0.25  # pixels; from a neighbour's flow this near, the descent would end in the same place
_DAMPING = 20.0  # squared grey levels; what noise would give a patch without texture
_HALF_COVERED = 127  # of 255
_SCALE = 256  # of integer sums; 64 squared differences of 255 still fit 31 bits


def inverse_search(first: Image, second: Image, foreground: Image, cells: Image, rectangles: Ints) -> Floats:
    """The flow between two grey pictures of half the frame's size, in the frame's pixels.

    It is found within the `rectangles`, by patches on the `cells` that are not 0. Away from the first
    picture's `foreground` it is that of a coarser level.
    """
    rows, columns = (side + -side % 2 ** (_LEVELS - 1) + 2 * _BORDER for side in cells.shape)
    searched = np.zeros((rows, columns), np.uint8)
    for top, bottom, left, right in (-(-rectangles // _CELL)).tolist():
        searched[_BORDER:, _BORDER:][top:bottom, left:right][cells[top:bottom, left:right] > 0] = 255
    pyramid = [[_bordered(first, rows, columns), _bordered(second, rows, columns), searched]]
    while len(pyramid) < _LEVELS:
        pyramid.append([halved(one) for one in pyramid[-1]])
    flows, patch = np.zeros((1, 1, 2), np.float32), np.empty((3, _PATCH * _PATCH), np.float32)
    between = np.empty((_PATCH + 1) * _PATCH, np.float32)  # a patch's rows, interpolated between columns
    for now, ahead, searched in reversed(pyramid):
        flows = cv2.resize(2 * flows, searched.shape[::-1], interpolation=cv2.INTER_NEAREST)
        _search(now, ahead, searched, np.flatnonzero(searched > 0), flows, patch, between)
    field = np.zeros((*first.shape, 2), np.float32)
    _densify(now, ahead, searched, flows, foreground, rectangles, field)
    return field


def _bordered(picture: Image, rows: int, columns: int) -> Image:
    """In a mid-grey plane of so many cells."""
    border = _CELL * _BORDER
    below, right = _CELL * rows - border - len(picture), _CELL * columns - border - picture.shape[1]
    return cv2.copyMakeBorder(picture, border, below, border, right, cv2.BORDER_CONSTANT, value=MID_GREY)


@kernel
def _search(
    now: Image, ahead: Image, searched: Image, cells: Ints, flows: Floats, patch: Floats, between: Floats
) -> None:
    """Down the `cells` and up again: each descends from the best of its own flow and two neighbours'."""
    for turn in range(2 * len(cells)):
        step, cell = (1, cells[turn]) if turn < len(cells) else (-1, cells[2 * len(cells) - 1 - turn])
        i, j = cell // searched.shape[1], cell % searched.shape[1]
        x, y = _CELL * j - _CELL // 2, _CELL * i - _CELL // 2
        xx, xy, yy = _cut_patch(now, np.uint32(x), np.uint32(y), patch)
        least, u, v, du, dv, is_new = np.inf, 0.0, 0.0, 0.0, 0.0, step > 0
        for trial in range(_STARTS + _DESCENTS):
            if trial < _STARTS:  # its own flow, then that of the cells above and before it
                row, column = i - step * (trial == 1), j - step * (trial == 2)
                to_u, to_v = float(flows[row, column, 0]), float(flows[row, column, 1])
                if not searched[row, column] or (trial and abs(to_u - u) + abs(to_v - v) < _SAME_START):
                    continue
            elif is_new and abs(du) + abs(dv) >= _CONVERGED:
                to_u, to_v = u - du, v - dv
            else:
                break
            squares, across, down = _mismatch(patch, ahead, x + to_u, y + to_v, between)
            if squares < least:
                least, u, v, is_new = squares, to_u, to_v, is_new or trial > 0
                du = (yy * across - xy * down) / (xx * yy - xy * xy)  # Gauss-Newton
                dv = (xx * down - xy * across) / (xx * yy - xy * xy)
            elif trial >= _STARTS:
                break
        flows[i, j, 0], flows[i, j, 1] = u, v


@inner_kernel
def _cut_patch(image: Image, x: np.uint32, y: np.uint32, patch: Floats) -> tuple[float, float, float]:
    """Fill `patch` with grey levels and their gradients. Returns the gradients' structure tensor."""
    xx = xy = yy = np.int64(0)
    for k in range(_PATCH * _PATCH):
        row, column = y + k // _PATCH, x + k % _PATCH
        across = np.int64(image[row, column + 1]) - np.int64(image[row, np.uint32(column - 1)])
        down = np.int64(image[row + 1, column]) - np.int64(image[np.uint32(row - 1), column])
        patch[0, k], patch[1, k], patch[2, k] = image[row, column], across / 2, down / 2
        xx, xy, yy = xx + across * across, xy + across * down, yy + down * down
    return xx / 4 + _DAMPING, xy / 4, yy / 4 + _DAMPING


@inner_kernel
def _mismatch(patch: Floats, image: Image, x: float, y: float, between: Floats) -> tuple[float, float, float]:
    """The squared differences with the patch's corner at (x, y), and their slope in x and y."""
    if not (0 <= x < image.shape[1] - _PATCH - 1 and 0 <= y < len(image) - _PATCH - 1):
        return np.inf, 0.0, 0.0
    left, top = np.uint32(x), np.uint32(y)
    right, down = np.float32(x - left), np.float32(y - top)
    for i in range(_PATCH + 1):
        for j in range(_PATCH):
            here = np.float32(image[top + i, left + j])
            between[i * _PATCH + j] = here + right * (image[top + i, left + j + 1] - here)
    squares = across = along = np.int32(0)  # integer sums vectorise, and round alike in any order
    for k in range(_PATCH * _PATCH):
        error = between[k] + down * (between[k + _PATCH] - between[k]) - patch[0, k]
        scaled = np.float32(_SCALE) * error
        squares = np.int32(squares + np.int32(scaled * error))
        across = np.int32(across + np.int32(scaled * patch[1, k]))
        along = np.int32(along + np.int32(scaled * patch[2, k]))
    return squares / _SCALE, across / _SCALE, along / _SCALE


@kernel
def _densify(
    now: Image,
    ahead: Image,
    searched: Image,
    flows: Floats,
    foreground: Image,
    rectangles: Ints,
    field: Floats,
) -> None:
    """A foreground pixel takes the flows of the four patches over it, by how well each explains it."""
    for r in range(len(rectangles)):
        for y in range(np.uint32(rectangles[r, 0]), np.uint32(rectangles[r, 1])):
            for x in range(np.uint32(rectangles[r, 2]), np.uint32(rectangles[r, 3])):
                row, column = y + _CELL * _BORDER, x + _CELL * _BORDER
                u, v, total = 0.0, 0.0, 0.0
                for corner in range(4 if foreground[y, x] > _HALF_COVERED else 0):
                    i, j = (
                        (row - _CELL // 2) // _CELL + corner // 2,
                        (column - _CELL // 2) // _CELL + corner % 2,
                    )
                    if searched[i, j]:  # so its flow keeps its patch in the picture
                        there = ahead[int(row + flows[i, j, 1] + 0.5), int(column + flows[i, j, 0] + 0.5)]
                        weight = 1 / max(abs(np.float64(there) - now[row, column]), 1.0)
                        u, v, total = u + weight * flows[i, j, 0], v + weight * flows[i, j, 1], total + weight
                if total:
                    field[y, x, 0], field[y, x, 1] = 2 * u / total, 2 * v / total
                else:
                    i, j = row // _CELL, column // _CELL
                    field[y, x, 0], field[y, x, 1] = 2 * flows[i, j, 0], 2 * flows[i, j, 1]
