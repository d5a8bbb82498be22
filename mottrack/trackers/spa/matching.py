"""Greedy matching of two frames' skeleton points (section 2.2, algorithm 1)."""

import math

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import kernel
from mottrack.trackers.spa.points import Points

UNMATCHED = -1
LEAST_LIKELIHOOD = 0.1


def match_points(first: Points, second: Points, space_sigma: float, colour_sigma: float) -> Ints:
    """For each point of `first` in turn, the likeliest free point of `second` by eq. 2, or `UNMATCHED`.

    This is the match map of eq. 1, stored as the column of each row's only 1.
    """
    ours, theirs = (
        np.hstack([points.positions / space_sigma, points.colours / colour_sigma])
        for points in (first, second)
    )
    limit = -math.log(LEAST_LIKELIHOOD)
    # Only points in a narrow strip can pass the threshold, so the rest need not be looked at.
    order = np.argsort(theirs[:, 0], kind="stable")
    strips = np.searchsorted(theirs[order, 0], ours[:, :1] + np.sqrt(limit) * np.array([-1, 1]))
    return _take_nearest(ours, theirs, order, strips, limit)


@kernel
def _take_nearest(ours: Floats, theirs: Floats, order: Ints, strips: Ints, limit: float) -> Ints:
    partners = np.full(len(ours), UNMATCHED)
    taken = np.zeros(len(theirs), np.bool_)
    for i in range(len(ours)):
        least = limit
        for place in range(strips[i, 0], strips[i, 1]):
            j, distance = order[place], 0.0
            for feature in range(ours.shape[1]):
                distance += (ours[i, feature] - theirs[j, feature]) ** 2  # eq. 3 and 4
            if distance < least and not taken[j]:
                partners[i], least = j, distance
        if partners[i] != UNMATCHED:
            taken[partners[i]] = True
    return partners
