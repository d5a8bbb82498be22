"""The paper's rival segmentation: K-means on the foreground pixels of boxes that overlap."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from mottrack.appearance.template import BACKGROUND, STRANGER
from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas, centres, intersection
from mottrack.trackers.spa.view import View, window

_MARGIN = 0.1  # box sizes
_SPACE_SIGMA = 0.25  # box sizes
_COLOUR_SIGMA = 60.0
_ROUNDS = 5


def cluster_foreground(view: View, flow: Floats, boxes: Floats, motion_sigma: float) -> Ints:
    """The owner map, from one cluster a box in the features of eq. 10: position, motion and colour."""
    owners = np.where(view.foreground > 0, np.int32(STRANGER), np.int32(BACKGROUND))
    count, groups = connected_components(intersection(boxes[:, None], boxes[None]) > 0)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        rows, columns = _foreground_of(view, boxes[members])
        positions = np.column_stack([columns, rows]) + 0.5
        size = np.sqrt(areas(boxes[members]).mean())
        features = np.hstack(
            [
                positions / (_SPACE_SIGMA * size),
                flow[rows, columns] / motion_sigma,
                view.image[rows, columns] / _COLOUR_SIGMA,
            ]
        )
        offsets = (positions[:, None] - centres(boxes[members])) / boxes[members, 2:]
        owners[rows, columns] = members[lloyd(features, np.square(offsets).sum(axis=2).argmin(axis=1))] + 1
    return owners


def lloyd(features: Floats, clusters: Ints) -> Ints:
    """Improve a first clustering. A cluster that empties stays empty."""
    for _ in range(_ROUNDS):
        names = np.flatnonzero(np.bincount(clusters))
        if len(names) < 2:
            break
        means = np.array([features[clusters == name].mean(axis=0) for name in names])
        clusters = names[(np.square(means).sum(axis=1) - 2 * features @ means.T).argmin(axis=1)]
    return clusters


def _foreground_of(view: View, boxes: Floats) -> tuple[Ints, Ints]:
    covered = np.zeros(view.foreground.shape, bool)
    for box in boxes:
        around = window(box, _MARGIN, covered.shape)
        covered[around] = view.foreground[around]
    return np.divmod(np.flatnonzero(covered), view.foreground.shape[1])
