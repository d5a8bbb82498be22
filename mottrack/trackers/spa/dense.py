"""Dense labelling of the foreground from the assigned skeleton points (section 4, eq. 10)."""

import numpy as np

from mottrack.appearance.template import STRANGER
from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import fast_kernel
from mottrack.trackers.spa.skeleton import Skeleton
from mottrack.trackers.spa.view import View

_REACH = 3.0  # spatial deviations beyond which a point's Gaussian is taken as 0


def label_foreground(
    view: View, flow: Floats, skeleton: Skeleton, labels: Ints, sigmas: tuple[float, float, float]
) -> Ints:
    """The owner map: each foreground pixel gets the label whose points' Gaussians sum highest there.

    `sigmas` are the deviations in space, motion and colour. Foreground far from every point is a stranger's.
    """
    owners = np.zeros(view.foreground.shape, np.int32)
    owners[view.foreground > 0] = STRANGER
    order = np.argsort(labels, kind="stable")
    features = np.hstack([skeleton.points.positions, skeleton.motions, skeleton.points.colours])[order]
    image = view.image.view()
    image.flags.writeable = False  # one compiled signature
    _sum_gaussians(
        image, flow, features, labels[order], 0.5 / np.square(sigmas), int(_REACH * sigmas[0]), owners
    )
    return owners


@fast_kernel
def _sum_gaussians(
    image: Image, flow: Floats, features: Floats, labels: Ints, sharpness: Floats, reach: int, owners: Ints
) -> None:
    """Points come sorted by label, so each pixel needs only the running label's sum and the best so far."""
    height, width = owners.shape
    running = np.zeros((height, width), np.int32)
    sums, best = np.zeros((height, width)), np.zeros((height, width))
    for k in range(len(features)):
        px, py, u, v = features[k, 0], features[k, 1], features[k, 2], features[k, 3]
        for y in range(max(int(py) - reach, 0), min(int(py) + reach + 1, height)):
            for x in range(max(int(px) - reach, 0), min(int(px) + reach + 1, width)):
                if owners[y, x] == 0:
                    continue
                space = (x + 0.5 - px) ** 2 + (y + 0.5 - py) ** 2
                motion = (flow[y, x, 0] - u) ** 2 + (flow[y, x, 1] - v) ** 2
                colour = (
                    (image[y, x, 0] - features[k, 4]) ** 2
                    + (image[y, x, 1] - features[k, 5]) ** 2
                    + (image[y, x, 2] - features[k, 6]) ** 2
                )
                if running[y, x] != labels[k]:
                    running[y, x], sums[y, x] = labels[k], 0.0
                sums[y, x] += np.exp(-sharpness[0] * space - sharpness[1] * motion - sharpness[2] * colour)
                if sums[y, x] > best[y, x]:
                    best[y, x], owners[y, x] = sums[y, x], labels[k]
