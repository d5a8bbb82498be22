"""The paper's rival segmentation: K-means on the foreground pixels of boxes that overlap."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from mottrack.appearance.template import STRANGER
from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas, intersection
from mottrack.trackers.spa.view import View, windows

M = dict(space=0.25, colour=60.0, motion=2.0, rounds=5, margin=0.1)


def cluster_foreground(view: View, flow: Floats, boxes: Floats) -> Ints:
    """The owner map, from one cluster a box in position, motion and colour."""
    owners = np.where(view.foreground > 0, np.int32(STRANGER), np.int32(0))
    count, groups = connected_components(intersection(boxes[:, None], boxes[None]) > 0)
    spans = windows(boxes, M["margin"], owners.shape)
    for group in range(count):
        members = np.flatnonzero(groups == group)
        covered = np.zeros(owners.shape, bool)
        for member in members:
            covered[spans[member]] = view.foreground[spans[member]]
        rows, columns = np.divmod(np.flatnonzero(covered), owners.shape[1])
        positions = np.column_stack([columns, rows]) + 0.5
        size = np.sqrt(areas(boxes[members]).mean())
        features = np.hstack(
            [
                positions / (M["space"] * size),
                flow[rows, columns] / M["motion"],
                view.image[rows, columns] / M["colour"],
            ]
        )
        offsets = (positions[:, None] - boxes[members, :2]) / boxes[members, 2:] - 0.5
        owners[rows, columns] = members[_lloyd(features, np.square(offsets).sum(axis=2).argmin(axis=1))] + 1
    return owners


def _lloyd(features: Floats, clusters: Ints) -> Ints:
    """Improve a first clustering. A cluster that empties stays empty."""
    for _ in range(M["rounds"] if len(features) else 0):
        names = np.unique(clusters)
        means = np.array([features[clusters == name].mean(axis=0) for name in names])
        clusters = names[(np.square(means).sum(axis=1) - 2 * features @ means.T).argmin(axis=1)]
    return clusters
