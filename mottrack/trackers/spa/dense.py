"""Dense labelling of the foreground from the assigned skeleton points (section 4, eq. 10)."""

import numpy as np

from mottrack.appearance.template import STRANGER
from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import fast_kernel
from mottrack.trackers.spa.skeleton import Skeleton
from mottrack.trackers.spa.view import View

REACH = 2.5  # spatial deviations beyond which a point's Gaussian is taken as 0


def label_foreground(
    view: View, flow: Floats, skeleton: Skeleton, labels: Ints, sigmas: tuple[float, float, float]
) -> Ints:
    """The owner map: each foreground pixel gets the label whose points' Gaussians sum highest there.

    `sigmas` are the deviations in space, motion and colour. Foreground far from every point is a stranger's.
    """
    features = np.hstack([skeleton.points.positions, skeleton.motions, skeleton.points.colours])
    order = np.argsort(features[:, 1], kind="stable")
    owners = np.zeros(view.foreground.shape, np.int32)
    _label_rows(view.image, view.foreground, flow, features[order], labels[order], np.array(sigmas), owners)
    return owners


@fast_kernel
def _label_rows(
    image: Image, foreground: Image, flow: Floats, points: Floats, labels: Ints, sigmas: Floats, owners: Ints
) -> None:
    """Points come sorted by y, so those within reach of a row are a slice that slides down with it."""
    reach = REACH * sigmas[0]
    first = last = 0
    near = np.empty(len(points), np.int64)
    pixel, scale = np.empty(7), np.empty(7)
    for feature in range(7):
        scale[feature] = 1 / sigmas[min(feature // 2, 2)]
    sums = np.zeros(len(points))
    for y in range(owners.shape[0]):
        while last < len(points) and points[last, 1] < y + 0.5 + reach:
            last += 1
        while first < last and points[first, 1] <= y + 0.5 - reach:
            first += 1
        for x in range(owners.shape[1]):
            if not foreground[y, x]:
                continue
            count, disputed = 0, False
            for k in range(first, last):
                if (points[k, 0] - x - 0.5) ** 2 + (points[k, 1] - y - 0.5) ** 2 < reach * reach:
                    near[count] = k
                    disputed |= labels[k] != labels[near[0]]
                    count += 1
            if not disputed:
                owners[y, x] = labels[near[0]] if count else STRANGER
                continue
            pixel[0], pixel[1], pixel[2], pixel[3] = x + 0.5, y + 0.5, flow[y, x, 0], flow[y, x, 1]
            pixel[4], pixel[5], pixel[6] = image[y, x, 0], image[y, x, 1], image[y, x, 2]
            owners[y, x] = _likeliest(pixel, scale, points, labels, near[:count], sums)


@fast_kernel
def _likeliest(pixel: Floats, scale: Floats, points: Floats, labels: Ints, near: Ints, sums: Floats) -> int:
    """A label's sum is kept at the place of its first point in `near`."""
    best = 0
    for place in range(len(near)):
        distance = 0.0
        for feature in range(7):
            distance += ((pixel[feature] - points[near[place], feature]) * scale[feature]) ** 2
        slot, sums[place] = 0, 0.0
        while labels[near[slot]] != labels[near[place]]:
            slot += 1
        sums[slot] += np.exp(-0.5 * distance)
        if sums[slot] > sums[best]:
            best = slot
    return labels[near[best]]
