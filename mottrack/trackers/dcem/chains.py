"""Short, safe chains of detections in consecutive frames: the first hypotheses."""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas, centres, iou_matrix

_LEAST_OVERLAP = 0.3
_MARGIN = 0.15  # of overlap, by which a link must beat every rival
_PADDING = 1.0  # box sizes
_INERTIA = 0.6


class Chains:
    """Links each detection to one of the frame before, where only one comes into question."""

    def __init__(self) -> None:
        self._boxes = np.empty((0, 4))
        self._velocities = np.empty((0, 2))
        self._ids = np.empty(0, np.int64)
        self._count = 0

    def extend(self, boxes: Floats, camera: Floats | None) -> tuple[Ints, Floats]:
        """Each box's chain, counted from 1, and its best overlap with where a box was expected."""
        before = self._boxes.copy()
        if camera is not None:
            before[:, :2] += centres(before) @ (camera[:, :2] - np.eye(2)).T + camera[:, 2]
        expected = before.copy()
        expected[:, :2] += self._velocities
        overlap = iou_matrix(boxes, expected)
        near, far = _clear_winners(overlap), _leaps(boxes, expected, overlap)

        ids, velocities = np.zeros(len(boxes), np.int64), np.zeros((len(boxes), 2))
        for (new, old), inertia in ((near, _INERTIA), (far, 0.0)):
            ids[new] = self._ids[old]
            steps = centres(boxes[new]) - centres(before[old])
            velocities[new] = inertia * self._velocities[old] + (1 - inertia) * steps
        born = int(np.count_nonzero(ids == 0))
        ids[ids == 0] = self._count + 1 + np.arange(born)
        self._boxes, self._velocities, self._ids, self._count = boxes, velocities, ids, self._count + born
        return ids, overlap.max(axis=1, initial=0)


def _leaps(boxes: Floats, expected: Floats, overlap: Floats) -> tuple[Ints, Ints]:
    """Links among the boxes that overlap nothing: fast targets clear their own box in a frame."""
    new = np.flatnonzero(overlap.max(axis=1, initial=0) <= _LEAST_OVERLAP)
    old = np.flatnonzero(overlap.max(axis=0, initial=0) <= _LEAST_OVERLAP)
    alike = np.abs(np.log(boxes[new, 3, None] / expected[old, 3])) < 0.3
    rows, columns = _clear_winners(alike * iou_matrix(_padded(boxes[new]), _padded(expected[old])))
    return new[rows], old[columns]


def _padded(boxes: Floats) -> Floats:
    return boxes + _PADDING * np.sqrt(areas(boxes))[:, None] * np.array([-1, -1, 2, 2])


def _clear_winners(overlap: Floats) -> tuple[Ints, Ints]:
    """The cells that stand well above the rest of their row and column."""
    rows, columns = np.nonzero(overlap > _LEAST_OVERLAP)
    bar = overlap[rows, columns, None] - _MARGIN
    alone = ((overlap[rows] > bar).sum(axis=1) == 1) & ((overlap.T[columns] > bar).sum(axis=1) == 1)
    return rows[alone], columns[alone]
