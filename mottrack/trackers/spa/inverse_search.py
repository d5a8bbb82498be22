"""Dense inverse search (Kroeger et al. 2016) at half resolution, with patches on the foreground only.

OpenCV's searches every patch of a rectangle, of which the targets fill a small part.
"""

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.core.opencv import cv2

_CELL, _PATCH = 4, 8  # pixels of a level; each cell has a patch around it
_BORDER = 12  # pixels around each level, into which a patch may move
_LEVELS = 3  # on the coarsest, a patch is about as large as a target
_DESCENTS, _CONVERGED = 8, 0.05  # pixels
_DAMPING = 20.0  # squared grey levels; what noise would give a patch without texture


def inverse_search(first: Image, second: Image, foreground: Image) -> Floats:
    """The flow between two grey pictures. Off the first one's `foreground` it is that of a coarser level."""
    field = _coarse_to_fine(first, second, foreground.copy())
    return cv2.resize(field, None, fx=2, fy=2)[: len(first), : first.shape[1]]


@kernel
def _coarse_to_fine(first: Image, second: Image, foreground: Image) -> Floats:
    """The flow of each block of 2 × 2 pixels, in pixels."""
    rows, columns = -(-len(first) // (2 * _CELL)), -(-first.shape[1] // (2 * _CELL))
    now = np.zeros((_LEVELS, _CELL * rows + 2 * _BORDER, _CELL * columns + 2 * _BORDER), np.float32)
    ahead, searched = np.zeros_like(now), np.zeros((_LEVELS, rows, columns), np.uint8)
    _fill_pyramid(now, first)
    _fill_pyramid(ahead, second)
    for y in range(0, len(foreground), 2):
        for x in range(0, foreground.shape[1], 2):
            for level in range(_LEVELS if foreground[y, x] else 0):
                searched[level, y // (2 * _CELL) >> level, x // (2 * _CELL) >> level] = 1
    flows = np.zeros((_LEVELS + 1, rows, columns, 2), np.float32)
    for level in range(_LEVELS - 1, -1, -1):
        for i in range(rows):
            for j in range(columns):
                for axis in range(2):
                    flows[level, i, j, axis] = 2 * flows[level + 1, i // 2, j // 2, axis]
        _search(now[level], ahead[level], searched[level], flows[level])
    return _densified(now[0], ahead[0], searched[0], flows[0], foreground)


@inner_kernel
def _fill_pyramid(levels: Floats, grey: Image) -> None:
    """Each level lies in the top left corner of its plane. Mid-grey is 0, and so is all around a picture."""
    rows, columns = len(grey) // 2, grey.shape[1] // 2
    for y in range(rows):
        upper, lower, half = grey[2 * y], grey[2 * y + 1], levels[0, _BORDER + y, _BORDER:]
        for x in range(columns):
            half[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]) / 4 - 128
    for level in range(1, len(levels)):
        for y in range(rows):
            for x in range(columns):
                finer = levels[level - 1, _BORDER + y, _BORDER + x]
                levels[level, _BORDER + y // 2, _BORDER + x // 2] += finer / 4
        rows, columns = (rows + 1) // 2, (columns + 1) // 2


@inner_kernel
def _search(now: Floats, ahead: Floats, searched: Image, flows: Floats) -> None:
    """Down the cells and up again: each starts from the best of its own flow and its neighbours'."""
    rows, columns = searched.shape
    patch = np.empty((3, _PATCH, _PATCH), np.float32)
    for step in (1, -1):
        for cell in range(rows * columns):
            i, j = divmod(cell if step > 0 else rows * columns - 1 - cell, columns)
            if not searched[i, j]:
                continue
            x, y = _BORDER + _CELL * j - _CELL // 2, _BORDER + _CELL * i - _CELL // 2
            xx, xy, yy = _cut_patch(now, x, y, patch)
            u, v = float(flows[i, j, 0]), float(flows[i, j, 1])
            best, is_new = _mismatch(patch, ahead, x + u, y + v), step > 0
            for row, column in ((i - step, j), (i, j - step)):
                if 0 <= row < rows and 0 <= column < columns and searched[row, column]:
                    to_u, to_v = float(flows[row, column, 0]), float(flows[row, column, 1])
                    tried = _mismatch(patch, ahead, x + to_u, y + to_v)
                    if tried[0] < best[0]:
                        best, u, v, is_new = tried, to_u, to_v, True
            for _ in range(_DESCENTS if is_new else 0):  # Gauss-Newton, with the patch's own gradients
                du = (yy * best[1] - xy * best[2]) / (xx * yy - xy * xy)
                dv = (xx * best[2] - xy * best[1]) / (xx * yy - xy * xy)
                tried = _mismatch(patch, ahead, x + u - du, y + v - dv)
                if tried[0] >= best[0]:
                    break
                best, u, v = tried, u - du, v - dv
                if abs(du) + abs(dv) < _CONVERGED:
                    break
            flows[i, j, 0], flows[i, j, 1] = u, v


@inner_kernel
def _cut_patch(image: Floats, x: int, y: int, patch: Floats) -> tuple[float, float, float]:
    """Fill `patch` with grey levels and their gradients. Returns the gradients' structure tensor."""
    xx, xy, yy = _DAMPING, 0.0, _DAMPING
    for i in range(_PATCH):
        for j in range(_PATCH):
            across = (image[y + i, x + j + 1] - image[y + i, x + j - 1]) / 2
            down = (image[y + i + 1, x + j] - image[y + i - 1, x + j]) / 2
            patch[0, i, j], patch[1, i, j], patch[2, i, j] = image[y + i, x + j], across, down
            xx, xy, yy = xx + across * across, xy + across * down, yy + down * down
    return xx, xy, yy


@inner_kernel
def _mismatch(patch: Floats, image: Floats, x: float, y: float) -> tuple[float, float, float]:
    """The squared differences with the patch's corner at (x, y), and their slope in x and y."""
    if not (0 <= x < image.shape[1] - _PATCH - 1 and 0 <= y < len(image) - _PATCH - 1):
        return np.inf, 0.0, 0.0
    left, top, right, down = np.uint32(x), np.uint32(y), np.float32(x % 1), np.float32(y % 1)
    squares = across = along = np.float32(0)
    for i in range(_PATCH):
        for j in range(_PATCH):
            row, column = top + i, left + j
            upper = image[row, column] + right * (image[row, column + 1] - image[row, column])
            lower = image[row + 1, column] + right * (image[row + 1, column + 1] - image[row + 1, column])
            error = upper + down * (lower - upper) - patch[0, i, j]
            squares += error * error
            across, along = across + error * patch[1, i, j], along + error * patch[2, i, j]
    return float(squares), float(across), float(along)


@inner_kernel
def _densified(now: Floats, ahead: Floats, searched: Image, flows: Floats, foreground: Image) -> Floats:
    """A foreground pixel takes the flows of the four patches over it, by how well each explains it."""
    rows, columns = searched.shape
    field = np.empty((_CELL * rows, _CELL * columns, 2), np.float32)
    for y in range(len(field)):
        for x in range(field.shape[1]):
            u, v, total = (
                float(flows[y // _CELL, x // _CELL, 0]),
                float(flows[y // _CELL, x // _CELL, 1]),
                1.0,
            )
            if 2 * y < len(foreground) and 2 * x < foreground.shape[1] and foreground[2 * y, 2 * x]:
                u = v = total = 0.0
                above, before = (y - _CELL // 2) // _CELL, (x - _CELL // 2) // _CELL
                for i in range(max(above, 0), min(above + 2, rows)):
                    for j in range(max(before, 0), min(before + 2, columns)):
                        row = min(max(int(_BORDER + y + flows[i, j, 1] + 0.5), 0), len(ahead) - 1)
                        column = min(max(int(_BORDER + x + flows[i, j, 0] + 0.5), 0), ahead.shape[1] - 1)
                        error = abs(ahead[row, column] - now[_BORDER + y, _BORDER + x])
                        weight = searched[i, j] / max(error, 1.0)
                        u, v, total = u + weight * flows[i, j, 0], v + weight * flows[i, j, 1], total + weight
            field[y, x, 0], field[y, x, 1] = 2 * u / total, 2 * v / total
    return field
