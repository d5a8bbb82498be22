"""What a box's neighbours and its place in the image say about it."""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas, intersection
from mottrack.core.kernels import kernel

DOUBLE_IOU = 0.8  # suppression within each class leaves such boxes of two classes on one target

_LEAST_SIZE_SCATTER = 0.08  # people's heights differ by this much
_LEAST_FOOT_SPREAD = 0.05  # in heights; settles the slope while all targets stand in one row


def lead_in_depth(boxes: Floats, others: Floats) -> Floats:
    """Boxes × others: how far the other ends below the box. On a ground seen from above, lower is nearer."""
    return (others[:, 1] + others[:, 3]) - (boxes[:, 1] + boxes[:, 3])[:, None]


def visibility(boxes: Floats) -> Floats:
    """The share of each box of one frame that the worst of the nearer boxes leaves in view."""
    hidden = intersection(boxes[:, None], boxes[None]) * (lead_in_depth(boxes, boxes) > 0)
    return np.maximum(1 - hidden.max(axis=1, initial=0) / areas(boxes), 0)


@kernel
def overshadowing(boxes: Floats, strengths: Floats, classes: Ints, nesting: Floats, doubling: Floats) -> None:
    """For each box of one frame, the largest share of it that lies inside a stronger one of its class, and
    its largest IoU with a stronger one of any class. Of equally strong boxes only the copies count.
    """
    for i in range(len(boxes)):
        nesting[i] = doubling[i] = 0.0
        for j in range(len(boxes)):
            if strengths[j] < strengths[i] or (strengths[j] == strengths[i] and j >= i):
                continue
            width = min(boxes[i, 0] + boxes[i, 2], boxes[j, 0] + boxes[j, 2]) - max(boxes[i, 0], boxes[j, 0])
            height = min(boxes[i, 1] + boxes[i, 3], boxes[j, 1] + boxes[j, 3]) - max(boxes[i, 1], boxes[j, 1])
            if width > 0 and height > 0:
                shared, own = width * height, boxes[i, 2] * boxes[i, 3]
                doubling[i] = max(doubling[i], shared / (own + boxes[j, 2] * boxes[j, 3] - shared))
                if classes[i] == classes[j] and strengths[j] > strengths[i]:
                    nesting[i] = max(nesting[i], shared / own)


class SizePrior:
    """Height as a linear function of the box's lower edge, as on flat ground, for each class.

    Where targets do not stand on a plane, the scatter about the line is wide and few sizes are odd.
    """

    def __init__(self) -> None:
        self._lines: dict[int, tuple[float, float, float, float]] = {}

    def fit(self, boxes: Floats, classes: Ints, weights: Floats) -> None:
        """Weighted least squares."""
        for name in np.unique(classes).tolist():
            own = classes == name
            shares, heights = weights[own] / weights[own].sum(), boxes[own, 3]
            feet = boxes[own, 1] + heights
            foot, height = shares @ feet, shares @ heights
            spread = shares @ np.square(feet - foot) + (_LEAST_FOOT_SPREAD * height) ** 2
            line = foot, height, shares @ ((feet - foot) * heights) / spread
            scatter = np.sqrt(shares @ np.square(_misfit(boxes[own], *line)) + _LEAST_SIZE_SCATTER**2)
            self._lines[name] = *line, scatter

    def oddness(self, boxes: Floats, classes: Ints) -> Floats:
        """How many deviations each box's height lies from the usual height at its place."""
        deviations = np.zeros(len(boxes))
        for name in self._lines.keys() & set(classes.tolist()):
            *line, scatter = self._lines[name]
            np.copyto(deviations, np.abs(_misfit(boxes, *line)) / scatter, where=classes == name)
        return deviations


def _misfit(boxes: Floats, foot: float, height: float, slope: float) -> Floats:
    usual = height + slope * (boxes[:, 1] + boxes[:, 3] - foot)
    return np.log(boxes[:, 3] / np.maximum(usual, height / 10))  # the line reaches 0 at the horizon
