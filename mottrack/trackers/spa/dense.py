"""Whose each foreground pixel is: by the assigned skeleton points (section 4, eq. 10), or by K-means."""

import math

import numpy as np

from mottrack.appearance.template import OWNER, STRANGER
from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.boxes import areas, centres, intersection
from mottrack.core.kernels import fast_kernel
from mottrack.trackers.spa.shrinking import ShrunkFrame, covered_by
from mottrack.trackers.spa.skeleton import Skeleton

REACH = 2.5  # spatial deviations beyond which a point's Gaussian is taken as 0
_UNREACHED, _DISPUTED = -3, -4  # in an owner map, while it is made

_CLUSTER_MARGIN, _CLUSTER_SPACE_SIGMA = 0.1, 0.25  # box sizes
_CLUSTER_COLOUR_SIGMA = 60.0
_CLUSTER_ROUNDS = 5


def label_foreground(
    frame: ShrunkFrame, flow: Floats, skeleton: Skeleton, labels: Ints, sigmas: tuple[float, float, float]
) -> Ints:
    """The owner map: each foreground pixel gets the label whose points' Gaussians sum highest there.

    `sigmas` are the deviations in space, motion and colour. Foreground far from every point is a stranger's.
    """
    points = np.hstack([skeleton.points.positions, skeleton.motions, skeleton.points.colours])
    order = points[:, 1].argsort(kind="stable")
    points, labels, pixels = points[order], labels[order], frame.pixels
    owners = np.zeros(frame.foreground.shape, OWNER)
    owners.ravel()[pixels] = _UNREACHED
    _label_within_reach(owners, points, labels, REACH * sigmas[0])
    found = owners.take(pixels)
    owners.ravel()[pixels[found == _UNREACHED]] = STRANGER
    disputed = pixels[found == _DISPUTED]
    _settle_disputes(owners, disputed, frame.image, flow, points, labels, np.array(sigmas, float))
    return owners


def all_to(owner: int, frame: ShrunkFrame) -> Ints:
    """The owner map that gives all the foreground to one owner."""
    return (frame.foreground > 0) * OWNER(owner)


def cluster_foreground(frame: ShrunkFrame, flow: Floats, boxes: Floats, motion_sigma: float) -> Ints:
    """The paper's rival: K-means, with one cluster a box, on the features of eq. 10 where boxes overlap."""
    owners = all_to(STRANGER, frame)
    from scipy.sparse.csgraph import connected_components  # slow to import, and only this rival needs it

    count, groups = connected_components(intersection(boxes[:, None], boxes[None]) > 0)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        inside = frame.foreground & covered_by(boxes[members], _CLUSTER_MARGIN, owners.shape)
        rows, columns = np.divmod(np.flatnonzero(inside > 0), owners.shape[1])
        positions = np.column_stack([columns, rows]) + 0.5
        size = np.sqrt(areas(boxes[members]).mean())
        features = np.hstack(
            [
                positions / (_CLUSTER_SPACE_SIGMA * size),
                flow[rows, columns] / motion_sigma,
                frame.image[rows, columns] / _CLUSTER_COLOUR_SIGMA,
            ]
        )
        offsets = (positions[:, None] - centres(boxes[members])) / boxes[members, 2:]
        owners[rows, columns] = members[lloyd(features, np.square(offsets).sum(axis=2).argmin(axis=1))] + 1
    return owners


def lloyd(features: Floats, clusters: Ints) -> Ints:
    """Improve a first clustering. A cluster that empties stays empty."""
    for _ in range(_CLUSTER_ROUNDS):
        names = np.flatnonzero(np.bincount(clusters))
        if len(names) < 2:
            break
        means = np.array([features[clusters == name].mean(axis=0) for name in names])
        clusters = names[(np.square(means).sum(axis=1) - 2 * features @ means.T).argmin(axis=1)]
    return clusters


@fast_kernel
def _label_within_reach(owners: Ints, points: Floats, labels: Ints, reach: float) -> None:
    """Most pixels are reached by the points of one label only, and need no sums."""
    for k in range(len(points)):
        x, y, label = points[k, 0] - 0.5, points[k, 1] - 0.5, OWNER(labels[k])
        for row in range(max(math.floor(y - reach) + 1, 0), min(math.ceil(y + reach), len(owners))):
            half = math.sqrt(max(reach * reach - (row - y) ** 2, 0.0))
            first, last = max(math.floor(x - half) + 1, 0), min(math.ceil(x + half), owners.shape[1])
            for column in range(np.uint64(first), np.uint64(max(last, 0))):
                owner = owners[row, column]
                agreed = (owner == _UNREACHED) | (owner == label)
                owners[row, column] = label if agreed else (_DISPUTED if owner else 0)


@fast_kernel
def _settle_disputes(
    owners: Ints, pixels: Ints, image: Image, flow: Floats, points: Floats, labels: Ints, sigmas: Floats
) -> None:
    """Pixels and points come sorted by y, so the points within reach of a row are a slice that slides."""
    reach, width = REACH * sigmas[0], owners.shape[1]
    space, motion, colour = 1 / sigmas[0] ** 2, 1 / sigmas[1] ** 2, 1 / sigmas[2] ** 2
    first = last = 0
    rivals, sums = np.empty(len(points), np.int64), np.empty(len(points))
    for pixel in pixels:
        y, x = pixel // width, pixel % width
        while last < len(points) and points[last, 1] < y + 0.5 + reach:
            last += 1
        while first < last and points[first, 1] <= y + 0.5 - reach:
            first += 1
        count = best = 0
        for k in range(first, last):
            distance = (points[k, 0] - x - 0.5) ** 2 + (points[k, 1] - y - 0.5) ** 2
            if distance >= reach * reach:
                continue
            distance *= space
            for axis in range(2):
                distance += motion * (flow[y, x, axis] - points[k, 2 + axis]) ** 2
            for channel in range(3):
                distance += colour * (image[y, x, channel] - points[k, 4 + channel]) ** 2
            rival = 0
            while rival < count and rivals[rival] != labels[k]:
                rival += 1
            if rival == count:
                rivals[rival], sums[rival], count = labels[k], 0.0, count + 1
            sums[rival] += math.exp(-0.5 * distance)  # eq. 10
            if sums[rival] > sums[best]:
                best = rival
        owners[y, x] = rivals[best] if count else STRANGER
