"""Box arithmetic. A box is (left, top, width, height) in pixels, with (0, 0) the image's top left corner."""

import numpy as np
from numpy.typing import ArrayLike

from mottrack.core.arrays import Floats, frozen
from mottrack.core.errors import InputError

_ROWS_TO_JUDGE_CORNERS = 20


def as_boxes(values: ArrayLike) -> Floats:
    """A checked, read-only N×4 copy. One box may be given as four numbers."""
    try:
        boxes = frozen(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"boxes must be rows of four numbers (x, y, width, height): {error}") from None
    if boxes.size == 0 or boxes.shape == (4,):
        boxes = boxes.reshape(-1, 4)
    if boxes.ndim != 2 or boxes.shape[1] != 4:
        raise InputError(f"boxes must be N×4 (x, y, width, height), but got shape {boxes.shape}")
    if np.count_nonzero(np.isfinite(boxes)) < boxes.size:  # on a few boxes, far quicker than `all`
        raise InputError(f"box {boxes[~np.isfinite(boxes).all(axis=1)][0].tolist()} is not finite")
    if np.count_nonzero(boxes[:, 2:] < 0):
        raise InputError(f"box {boxes[(boxes[:, 2:] < 0).any(axis=1)][0].tolist()} has a negative size")
    return boxes


def from_corners(values: ArrayLike) -> Floats:
    """The boxes of N×4 corners (x1, y1, x2, y2)."""
    corners = frozen(values, np.float64)
    if corners.size == 0:
        return np.empty((0, 4))
    if corners.ndim != 2 or corners.shape[1] != 4:
        raise InputError(f"corners must be N×4 (x1, y1, x2, y2), but got shape {corners.shape}")
    for row in corners[~np.isfinite(corners).all(axis=1)]:
        raise InputError(f"box {row.tolist()} is not finite")
    for row in corners[(corners[:, 2:] < corners[:, :2]).any(axis=1)]:
        raise InputError(
            f"box {row.tolist()} is not (x1, y1, x2, y2), as its second corner lies before its first; "
            "for (x, y, width, height) use Detections(boxes, scores)"
        )
    return np.hstack([corners[:, :2], corners[:, 2:] - corners[:, :2]])


def to_corners(boxes: Floats) -> Floats:
    """(left, top, width, height) to (x1, y1, x2, y2)."""
    return np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])


def are_corners(values: Floats) -> bool:
    """A second corner lies beyond the first in every row and moves with it. A size does neither."""
    if len(values) < _ROWS_TO_JUDGE_CORNERS or (values[:, 2:] < values[:, :2]).any():
        return False
    sizes = values[:, 2:] - values[:, :2]
    is_spread_out = (np.ptp(values[:, :2], axis=0) > np.median(sizes, axis=0)).any()
    return bool(is_spread_out and sizes.std(axis=0).sum() < 0.75 * values[:, 2:].std(axis=0).sum())


def centres(boxes: Floats) -> Floats:
    """The (x, y) centre of each box, for any leading shape."""
    return boxes[..., :2] + boxes[..., 2:4] / 2


def areas(boxes: Floats) -> Floats:
    """Width times height, for any leading shape."""
    return boxes[..., 2] * boxes[..., 3]


def to_centre_form(boxes: Floats) -> Floats:
    """(left, top, width, height) to (centre x, centre y, width, height)."""
    return np.concatenate([centres(boxes), boxes[..., 2:4]], axis=-1)


def from_centre_form(states: Floats) -> Floats:
    """The boxes of states that begin with (centre x, centre y, width, height)."""
    boxes = np.empty((*states.shape[:-1], 4))
    for axis in (0, 1):  # whole columns are several times quicker than slices of two
        boxes[..., axis] = states[..., axis] - states[..., axis + 2] / 2
        boxes[..., axis + 2] = states[..., axis + 2]
    return boxes


def intersection(a: Floats, b: Floats) -> Floats:
    """The shared area of boxes that broadcast against each other."""
    width = np.minimum(a[..., 0] + a[..., 2], b[..., 0] + b[..., 2]) - np.maximum(a[..., 0], b[..., 0])
    height = np.minimum(a[..., 1] + a[..., 3], b[..., 1] + b[..., 3]) - np.maximum(a[..., 1], b[..., 1])
    return np.maximum(width, 0) * np.maximum(height, 0)


def iou(a: Floats, b: Floats) -> Floats:
    """Intersection over union of boxes that broadcast against each other."""
    shared = intersection(a, b)
    return shared / np.maximum(areas(a) + areas(b) - shared, 1e-12)


def iou_matrix(a: Floats, b: Floats) -> Floats:
    """Intersection over union of every box in `a` with every box in `b`."""
    return iou(a[:, None], b[None])


def share_in_image(boxes: Floats, size: tuple[int, int]) -> Floats:
    """The part of each box that lies inside an image of this (width, height)."""
    return intersection(boxes, np.array([0.0, 0.0, *size])) / np.maximum(areas(boxes), 1e-12)


def to_states(boxes: Floats) -> Floats:
    """Boxes as (centre x, centre y, ln width, ln height), in which no size can turn negative."""
    return np.concatenate([centres(boxes), np.log(boxes[..., 2:])], axis=-1)


def from_states(states: Floats) -> Floats:
    """The inverse of `to_states`."""
    return from_centre_form(np.concatenate([states[..., :2], np.exp(states[..., 2:4])], axis=-1))


def box_sizes(states: Floats) -> Floats:
    """√(width · height) of states, for any leading shape."""
    return np.exp((states[..., 2] + states[..., 3]) / 2)
