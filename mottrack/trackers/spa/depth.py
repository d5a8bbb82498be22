"""Who hides whom among the targets of a segmented frame."""

import numpy as np

from mottrack.appearance.template import STRANGER
from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import intersection, share_in_image
from mottrack.trackers.evidence.context import lead_in_depth, visibility
from mottrack.trackers.spa.view import window

_CLEARLY_LOWER = 0.04  # of the smaller height; less is within a box's error
_INSIDE, _MOSTLY = 0.95, 0.5  # shares of a box


def hidden_by(boxes: Floats, others: Floats) -> Bools:
    """Boxes × others: whether the two overlap and the other is clearly nearer."""
    lower = lead_in_depth(boxes, others)
    overlapping = intersection(boxes[:, None], others[None]) > 0
    return overlapping & (lower > _CLEARLY_LOWER * np.minimum(boxes[:, 3, None], others[:, 3]))


def in_sight(boxes: Floats, size: tuple[int, int] | None) -> Bools:
    """Which boxes lie inside the picture, and are not mostly behind one that ends lower."""
    inside = True if size is None else share_in_image(boxes, size) > _INSIDE
    return inside & (visibility(boxes) > _MOSTLY)


def undisputed(owners: Ints, boxes: Floats, hidden: Bools) -> Ints:
    """The owner map without the pixels that a target has inside a nearer target's box.

    A model that learnt from those could take on its occluder's colours, and then win ever more of them.
    """
    safe = owners.copy()
    for farther, nearer in zip(*np.nonzero(hidden), strict=True):
        patch = safe[window(boxes[nearer], 0, safe.shape)]
        patch[patch == farther + 1] = STRANGER
    return safe
