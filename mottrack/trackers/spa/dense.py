"""Whose each foreground pixel is: by the assigned skeleton points (section 4, eq. 10), or by K-means."""

import math

import numpy as np

from mottrack.appearance.template import OWNER, STRANGER
from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.boxes import areas, centres, intersection
from mottrack.core.kernels import kernel
from mottrack.trackers.spa.shrinking import ShrunkFrame, covered_by
from mottrack.trackers.spa.skeleton import Skeleton

REACH = 2.5  # spatial deviations beyond which a point's Gaussian is taken as 0
_VECTOR = 32  # pixels; a loop over whole vectors is quicker than a shorter one
_UNREACHED, _DISPUTED = -3, -4  # in an owner map, while it is made

_CLUSTER_MARGIN, _CLUSTER_SPACE_SIGMA = 0.1, 0.25  # box sizes
_CLUSTER_COLOUR_SIGMA = 60.0
_CLUSTER_ROUNDS = 5


def label_foreground(
    frame: ShrunkFrame, flow: Floats, skeleton: Skeleton, labels: Ints, sigmas: tuple[float, float, float]
) -> Ints:
    """The owner map: each foreground pixel gets the label whose points' Gaussians sum highest there.

    `flow` is a `Flow.field`, and `sigmas` are the deviations in space, motion and colour. Foreground far from
    every point is a stranger's.
    """
    points = np.concatenate([skeleton.points.positions, skeleton.motions, skeleton.points.colours], axis=1)
    order = points[:, 1].argsort(kind="stable")
    points, labels, pixels = points.take(order, axis=0), labels[order].astype(OWNER), frame.pixels
    owners = np.zeros(frame.foreground.shape, OWNER)
    owners.ravel()[pixels] = _UNREACHED
    _label_within_reach(owners, points, labels, REACH * sigmas[0])
    sums = np.zeros(labels.max(initial=0) + 1 - STRANGER)  # by label; a stranger's counts from the end
    _settle_disputes(
        owners, pixels, frame.image, flow, points, labels, *sigmas, np.empty(len(points), np.uint32), sums
    )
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
                flow[rows // 2, columns // 2] / motion_sigma,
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


@kernel
def _label_within_reach(owners: Ints, points: Floats, labels: Ints, reach: float) -> None:
    """Most pixels are reached by the points of one label only, and need no sums."""
    for k in range(len(points)):
        x, y, label = points[k, 0] - 0.5, points[k, 1] - 0.5, labels[k]
        for row in range(max(math.floor(y - reach) + 1, 0), min(math.ceil(y + reach), len(owners))):
            half = math.sqrt(abs(reach * reach - (row - y) * (row - y)))
            first, last = max(math.floor(x - half) + 1, 0), min(math.ceil(x + half), owners.shape[1])
            whole = min(first + (last - first + _VECTOR - 1) // _VECTOR * _VECTOR, owners.shape[1])
            for column in range(np.uint64(first), np.uint64(max(whole, first))):
                owner = owners[row, column]
                agreed = (owner == _UNREACHED) | (owner == label)
                claimed = label if agreed else (_DISPUTED if owner else 0)
                owners[row, column] = claimed if column < last else owner


@kernel
def _settle_disputes(
    owners: Ints,
    pixels: Ints,
    image: Image,
    flow: Floats,
    points: Floats,
    labels: Ints,
    space_sigma: float,
    motion_sigma: float,
    colour_sigma: float,
    near: Ints,
    sums: Floats,
) -> None:
    """Pixels and points come sorted by y, so the points within reach of a row are a slice that slides."""
    reach, width = REACH * space_sigma, owners.shape[1]
    space, motion, colour = 1 / space_sigma, 1 / motion_sigma, 1 / colour_sigma
    first = last = y = 0
    for index in range(len(pixels)):
        while pixels[index] >= (y + 1) * width:
            y += 1
        x = pixels[index] - y * width
        if owners[y, x] != _DISPUTED:
            owners[y, x] = STRANGER if owners[y, x] == _UNREACHED else owners[y, x]
            continue
        while last < len(points) and points[last, 1] < y + 0.5 + reach:
            last += 1
        while first < last and points[first, 1] <= y + 0.5 - reach:
            first += 1
        count, owner, most = 0, STRANGER, -1.0
        for point in range(np.uint64(first), np.uint64(last)):
            across, down = points[point, 0] - x - 0.5, points[point, 1] - y - 0.5
            near[count] = point
            count += across * across + down * down < reach * reach
        for place in range(count):
            k = near[place]
            across, down = space * (points[k, 0] - x - 0.5), space * (points[k, 1] - y - 0.5)
            distance = across * across + down * down
            for axis in range(2):
                difference = motion * (flow[y // 2, x // 2, axis] - points[k, 2 + axis])
                distance += difference * difference
            for channel in range(3):
                difference = colour * (image[y, x, channel] - points[k, 4 + channel])
                distance += difference * difference
            sums[labels[k]] += math.exp(-0.5 * distance)  # eq. 10
        for place in range(count):
            label = labels[near[place]]
            if sums[label] > most:
                owner, most = label, sums[label]
            sums[label] = 0
        owners[y, x] = owner
