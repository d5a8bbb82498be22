"""The pixels that a new target's models start from."""

import numpy as np

from mottrack.appearance.template import ANYONE
from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.spa.depth import hidden_by
from mottrack.trackers.spa.segmenter import Segmentation
from mottrack.trackers.spa.view import View, window


def first_pixels(
    view: View, found: Segmentation | None, box: Floats, newborn: Floats, by_depth: bool
) -> Ints:
    """An owner map of the box's foreground that no other target has. All boxes are in the view's pixels.

    `by_depth`, it also takes what targets behind it own, and leaves out the boxes of nearer newborns.
    """
    inside = window(box, 0, view.foreground.shape)
    owners = np.zeros(view.foreground.shape, np.int32)
    free = view.foreground[inside] > 0
    if found is not None:
        yields = np.append(True, by_depth & hidden_by(found.claimants.boxes, box[None])[:, 0])
        free &= yields[np.maximum(found.owners[inside], 0)]
    owners[inside] = ANYONE * free
    for nearer in newborn[by_depth & hidden_by(box[None], newborn)[0]]:
        owners[window(nearer, 0, owners.shape)] = 0
    return owners
