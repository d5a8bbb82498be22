"""Who hides whom. On a ground seen from above, the box that ends lower is nearer to the camera."""

import numpy as np

from mottrack.appearance.template import STRANGER
from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import intersection
from mottrack.trackers.spa.view import window

_CLEARLY_LOWER = 0.04  # of the smaller height; less is within a box's error


def hidden_by(boxes: Floats, others: Floats) -> Bools:
    """Boxes × others: whether the two overlap and the other is clearly nearer."""
    lower = (others[:, 1] + others[:, 3]) - (boxes[:, 1] + boxes[:, 3])[:, None]
    overlapping = intersection(boxes[:, None], others[None]) > 0
    return overlapping & (lower > _CLEARLY_LOWER * np.minimum(boxes[:, 3, None], others[:, 3]))


def undisputed(owners: Ints, boxes: Floats, hidden: Bools) -> Ints:
    """The owner map without the pixels that a target has inside a nearer target's box.

    A model that learnt from those could take on its occluder's colours, and then win ever more of them.
    """
    safe = owners.copy()
    for farther, nearer in zip(*np.nonzero(hidden), strict=True):
        patch = safe[window(boxes[nearer], 0, safe.shape)]
        patch[patch == farther + 1] = STRANGER
    return safe
