"""What a box's neighbours and its place in the image say about it."""

import math

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints, Records, record_type
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.trackers.evidence.pairs import touching_pairs

DOUBLE_IOU = 0.8  # suppression within each class leaves such boxes of two classes on one target

_LEAST_SIZE_SCATTER = 0.08  # people's heights differ by this much
_LEAST_FOOT_SPREAD = 0.05  # in heights; settles the slope while all targets stand in one row
_LEAST_HEIGHT = 0.1  # of the mean height; the line reaches 0 at the horizon

# A class's line passes through (`foot`, `height`). `scatter` is in logarithms.
_LINE = record_type(name=np.int64, foot=np.float64, height=np.float64, slope=np.float64, scatter=np.float64)


def lead_in_depth(boxes: Floats, others: Floats) -> Floats:
    """Boxes × others: how far the other ends below the box. On a ground seen from above, lower is nearer."""
    return (others[:, 1] + others[:, 3]) - (boxes[:, 1] + boxes[:, 3])[:, None]


def visibility(boxes: Floats, opaque: Bools | None = None) -> Floats:
    """The share of each box of one frame that the worst of the nearer, `opaque` boxes leaves in view."""
    boxes, opaque = (
        np.array(boxes, np.float64, order="C"),
        np.ones(len(boxes), bool) if opaque is None else opaque,
    )
    return _in_view(boxes, opaque, touching_pairs(boxes, boxes))


@kernel
def _in_view(boxes: Floats, opaque: Bools, pairs: Records) -> Floats:
    shares = np.zeros(len(boxes))
    for row in range(len(boxes)):
        shares[row] = 1.0
    for pair in pairs:
        i, j = pair.row, pair.column
        if opaque[j] and boxes[j, 1] + boxes[j, 3] > boxes[i, 1] + boxes[i, 3]:
            shares[i] = min(shares[i], max(1 - pair.shared / (boxes[i, 2] * boxes[i, 3]), 0.0))
    return shares


def overshadowing(boxes: Floats, strengths: Floats, classes: Ints) -> tuple[Floats, Bools]:
    """For each box of one frame, the largest share of it that lies inside a stronger one of its class, and
    whether it doubles a stronger one of any class. Of equally strong boxes only the copies count.
    """
    nesting, doubles = np.zeros(len(boxes)), np.zeros(len(boxes), bool)
    _overshadow(boxes, strengths, classes, touching_pairs(boxes, boxes), nesting, doubles)
    return nesting, doubles


@kernel
def _overshadow(
    boxes: Floats, strengths: Floats, classes: Ints, pairs: Records, nesting: Floats, doubles: Bools
) -> None:
    for pair in pairs:
        i, j = pair.row, pair.column
        if strengths[j] > strengths[i] or (strengths[j] == strengths[i] and j < i):
            own = boxes[i, 2] * boxes[i, 3]
            doubles[i] |= pair.shared / (own + boxes[j, 2] * boxes[j, 3] - pair.shared) > DOUBLE_IOU
            if classes[i] == classes[j] and strengths[j] > strengths[i]:
                nesting[i] = max(nesting[i], pair.shared / own)


class SizePrior:
    """Height as a linear function of the box's lower edge, as on flat ground, for each class.

    Where targets do not stand on a plane, the scatter about the line is wide and few sizes are odd.
    """

    def __init__(self) -> None:
        self._lines = np.empty(0, _LINE)

    def fit(self, boxes: Floats, classes: Ints, weights: Floats) -> None:
        """Weighted least squares."""
        for name in set(classes.tolist()).difference(self._lines["name"].tolist()):
            self._lines = np.append(self._lines, np.array((name, 0, 0, 0, 0), _LINE))
        _fit_lines(boxes, classes, weights, self._lines)

    def oddness(self, boxes: Floats, classes: Ints) -> Floats:
        """How many deviations each box's height lies from the usual height at its place."""
        return _oddness(boxes, classes, self._lines)


@kernel
def _fit_lines(boxes: Floats, classes: Ints, weights: Floats, lines: Records) -> None:
    for index, line in enumerate(lines):
        total = foot = height = 0.0
        for row in range(len(boxes)):
            weight = weights[row] * (classes[row] == line.name)
            total, height = total + weight, height + weight * boxes[row, 3]
            foot += weight * (boxes[row, 1] + boxes[row, 3])
        if not total:
            continue  # the class has not been seen lately
        line.foot, line.height = foot / total, height / total
        spread, covariance, scatter = (_LEAST_FOOT_SPREAD * line.height) ** 2, 0.0, _LEAST_SIZE_SCATTER**2
        for row in range(len(boxes)):
            share = weights[row] * (classes[row] == line.name) / total
            offset = boxes[row, 1] + boxes[row, 3] - line.foot
            spread, covariance = spread + share * offset**2, covariance + share * offset * boxes[row, 3]
        line.slope = covariance / spread
        for row in range(len(boxes)):
            if classes[row] == line.name:
                scatter += weights[row] / total * _misfit(boxes, row, lines, index) ** 2
        line.scatter = math.sqrt(scatter)


@kernel
def _oddness(boxes: Floats, classes: Ints, lines: Records) -> Floats:
    deviations = np.zeros(len(boxes))
    for row in range(len(boxes)):
        for index, line in enumerate(lines):
            if line.name == classes[row]:
                deviations[row] = abs(_misfit(boxes, row, lines, index)) / line.scatter
    return deviations


@inner_kernel
def _misfit(boxes: Floats, row: int, lines: Records, index: int) -> float:
    line = lines[index]
    usual = line.height + line.slope * (boxes[row, 1] + boxes[row, 3] - line.foot)
    return math.log(boxes[row, 3] / max(usual, _LEAST_HEIGHT * line.height))
