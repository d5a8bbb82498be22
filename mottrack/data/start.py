"""Start boxes that a user gives."""

import numpy as np
from numpy.typing import ArrayLike

from mottrack.core.assignment import linear_sum_assignment
from mottrack.core.boxes import as_boxes, iou_matrix
from mottrack.core.tracks import Tracks


def given_start_boxes(boxes: ArrayLike, truth: Tracks | None) -> Tracks:
    """The boxes on frame 1, with ids from 1. One that lies on a true box takes its id, for scoring."""
    checked = as_boxes(boxes)
    ids = np.arange(1, len(checked) + 1)
    if truth:
        overlap = iou_matrix(checked, truth.boxes)
        given, true = linear_sum_assignment(overlap, maximize=True)
        touching = overlap[given, true] > 0
        ids += truth.ids.max()
        ids[given[touching]] = truth.ids[true[touching]]
    return Tracks(1, ids, checked)
