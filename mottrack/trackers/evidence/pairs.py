"""Which boxes touch, and the best one-to-one choice among such pairs. Neither needs a table of all pairs."""

import math

import numpy as np

from mottrack.core.arrays import Floats, Ints, Records, record_type
from mottrack.core.kernels import inner_kernel, kernel

# A box, a box of the others, and the area that they share.
PAIR = record_type(row=np.int64, column=np.int64, shared=np.float64)

_BOXES_A_CELL = 4
_USUAL_PAIRS = 64  # a box; with more, the search is repeated


def touching_pairs(boxes: Floats, others: Floats) -> Records:
    """The `PAIR`s of boxes that overlap or touch, in the order of their rows."""
    pairs = np.empty(len(boxes) * min(len(others), _USUAL_PAIRS), PAIR)
    count = _search(boxes, others, pairs)
    if count > len(pairs):
        pairs = np.empty(count, PAIR)
        _search(boxes, others, pairs)
    return pairs[:count]


@inner_kernel
def _cell(place: float, cells: int) -> int:
    """The nearest of so many cells; the first for NaN."""
    return int(min(place, cells - 1)) if place > 0 else 0


@kernel
def _search(boxes: Floats, others: Floats, pairs: Records) -> int:
    """Files the others in a grid by their top left corners. Counts all pairs, and writes those that fit."""
    left = top = math.inf
    right = bottom = -math.inf
    widest = tallest = 0.0
    for j in range(len(others)):
        left, right, widest = min(left, others[j, 0]), max(right, others[j, 0]), max(widest, others[j, 2])
        top, bottom, tallest = min(top, others[j, 1]), max(bottom, others[j, 1]), max(tallest, others[j, 3])
    most = len(others) // _BOXES_A_CELL + 1
    side = max(math.sqrt((right - left) * (bottom - top) / most), max(right - left, bottom - top) / most)
    across, down = _cell((right - left) / side, most) + 1, _cell((bottom - top) / side, most) + 1

    # A counting sort, after which the cell c holds filed[starts[c] : starts[c + 1]].
    cells, filed = np.zeros(len(others), np.int64), np.zeros(len(others), np.int64)
    starts = np.zeros(across * down + 1, np.int64)
    for j in range(len(others)):
        cells[j] = across * _cell((others[j, 1] - top) / side, down)
        cells[j] += _cell((others[j, 0] - left) / side, across)
        starts[cells[j]] += 1
    for cell in range(across * down):
        starts[cell + 1] += starts[cell]
    for j in range(len(others)):
        starts[cells[j]] -= 1
        filed[starts[cells[j]]] = j

    count = 0
    for i in range(len(boxes)):
        x, y, x_end, y_end = boxes[i, 0], boxes[i, 1], boxes[i, 0] + boxes[i, 2], boxes[i, 1] + boxes[i, 3]
        first, last = _cell((x - widest - left) / side, across), _cell((x_end - left) / side, across)
        for line in range(_cell((y - tallest - top) / side, down), _cell((y_end - top) / side, down) + 1):
            for place in range(starts[line * across + first], starts[line * across + last + 1]):
                j = filed[place]
                width = min(x_end, others[j, 0] + others[j, 2]) - max(x, others[j, 0])
                height = min(y_end, others[j, 1] + others[j, 3]) - max(y, others[j, 1])
                if width >= 0 and height >= 0:
                    if count < len(pairs):
                        pairs[count].row, pairs[count].column, pairs[count].shared = i, j, width * height
                    count += 1
    return count


def assign(pairs: Records, gains: Floats, rows: int, columns: int) -> Ints:
    """The column of each row, or -1, so that the chosen pairs gain most. One that gains nothing is left out.

    `pairs` are in the order of their rows.
    """
    chosen = np.empty(rows, np.int64)
    _assign(pairs, gains, columns, chosen)
    return chosen


# `price` is the dual variable, and `owner` the chosen pair or -1. In the search that row `searcher` began,
# giving the column to the pair `via` costs `loss`, which is final once the column is `settled`.
_COLUMN = record_type(
    price=np.float64, owner=np.int64, searcher=np.int64, via=np.int64, loss=np.float64, settled=np.bool_
)


@kernel
def _assign(pairs: Records, gains: Floats, count: int, chosen: Ints) -> None:
    """Shortest augmenting paths (Jonker and Volgenant). A search never leaves its connected component."""
    starts, reached = np.zeros(len(chosen) + 1, np.int64), np.zeros(count, np.int64)
    for pair in pairs:
        starts[pair.row + 1] += 1
    columns = np.empty(count, _COLUMN)
    for column in columns:
        column.price, column.owner, column.searcher = 0.0, -1, -1
    for row in range(len(chosen)):
        starts[row + 1] += starts[row]
        chosen[row] = -1
        last = _cheapest_path(row, pairs, gains, starts, columns, reached)
        if last >= 0 and columns[last].owner >= 0:
            chosen[pairs[columns[last].owner].row] = -1
        while last >= 0:  # each row on the path takes the next column, and frees its own
            columns[last].owner = columns[last].via
            taker = pairs[columns[last].via].row
            chosen[taker], last = last, chosen[taker]


@inner_kernel
def _cheapest_path(
    searcher: int, pairs: Records, gains: Floats, starts: Ints, columns: Records, reached: Ints
) -> int:
    """Dijkstra's search from a new row, to a free column or to one whose owner had best go without.

    Returns that column, or -1 if the new row had best go without, and raises the prices on the way.
    """
    row, loss, least, last, count = searcher, 0.0, 0.0, -1, 0
    while True:
        for index in range(starts[row], starts[row + 1]):
            column = columns[pairs[index].column]
            if not gains[index] > 0:
                continue
            if column.searcher != searcher:
                column.searcher, column.loss, column.settled = searcher, math.inf, False
                reached[count] = pairs[index].column
                count += 1
            if not column.settled and loss + column.price - gains[index] < column.loss:
                column.loss, column.via = loss + column.price - gains[index], index
        nearest, loss = -1, least
        for place in range(count):
            if not columns[reached[place]].settled and columns[reached[place]].loss < loss:
                nearest, loss = reached[place], columns[reached[place]].loss
        if nearest < 0:
            break
        column = columns[nearest]
        column.settled = True
        if column.owner < 0:
            least, last = loss, nearest
            break
        row, loss = pairs[column.owner].row, loss + gains[column.owner] - column.price
        if loss < least:
            least, last = loss, nearest
    for place in range(count):
        column = columns[reached[place]]
        column.price += max(least - column.loss, 0.0)
    return last
