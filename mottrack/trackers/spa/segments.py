"""Measurements on each target's own pixels."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.spa.targets import colour_histogram
from mottrack.trackers.spa.view import View, windows


@dataclass(frozen=True)
class Segment:
    """In the frame's pixels."""

    area: float
    centroid: Floats
    motion: Floats
    colours: Floats
    edges: Floats
    touch: Floats


def measure(view: View, flow: Floats, owners: Ints, boxes: Floats) -> list[Segment | None]:
    out = []
    for index, window in enumerate(windows(boxes, 0.4, owners.shape)):
        own = (owners[window] == index + 1) | (owners[window] == -1)
        rows, columns = np.nonzero(own)
        if len(rows) < 8:
            out.append(None)
            continue
        corner = np.array([window[1].start, window[0].start])
        xs = np.sort(columns)
        n = len(rows)
        edges = np.array(
            [xs[int(0.01 * n)], rows[int(0.003 * n)], xs[int(0.99 * n)] + 1, rows[int(0.997 * n)] + 1]
        ) + np.tile(corner, 2)
        other = (owners[window] > 0) & ~own
        out.append(
            Segment(
                n * view.shrink**2,
                (np.array([columns.mean(), rows.mean()]) + 0.5 + corner) * view.shrink,
                np.median(flow[window][own], axis=0) * view.shrink,
                colour_histogram(view.image[window][own]),
                edges * view.shrink,
                np.array([other.sum(), (owners[window] == -2).sum()]) / n,
            )
        )
    return out
