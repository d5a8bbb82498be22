"""The Markov random field: which targets interact, and the potential between their boxes (eq. 11)."""

import math

import numpy as np

from mottrack.core.arrays import Floats, Ints, Records
from mottrack.core.boxes import areas, intersection
from mottrack.core.kernels import kernel
from mottrack.core.params import param
from mottrack.trackers.evidence.pairs import touching_pairs
from mottrack.trackers.pf import ColourParams


class FieldParams(ColourParams):
    beta: float = param(4.0, "β, how strongly overlapping targets repel each other.", ge=0, tune=(0, 12))


def overlap_penalty(a: Floats, b: Floats) -> Floats:
    """(overlap² / (area · area))² of boxes that broadcast; the potential is exp(−β × this)."""
    return np.square(np.square(intersection(a, b)) / (areas(a) * areas(b)))


def find_edges(boxes: Floats) -> Ints:
    """The pairs (i < j) of M×N clouds in which some particles may overlap. All other potentials are 1."""
    envelopes = _envelopes(boxes)
    return _ordered(touching_pairs(envelopes, envelopes))


@kernel
def _envelopes(boxes: Floats) -> Floats:
    """The box around each cloud's boxes."""
    envelopes = np.empty((len(boxes), 4))
    for cloud in range(len(boxes)):
        for axis in range(2):
            low, high = math.inf, -math.inf
            for n in range(boxes.shape[1]):
                start = boxes[cloud, n, axis]
                low, high = min(low, start), max(high, start + boxes[cloud, n, 2 + axis])
            envelopes[cloud, axis], envelopes[cloud, 2 + axis] = low, high - low
    return envelopes


@kernel
def _ordered(pairs: Records) -> Ints:
    edges, count = np.empty((len(pairs), 2), np.int64), 0
    for pair in pairs:
        edges[count, 0], edges[count, 1] = pair.row, pair.column
        count += pair.row < pair.column and pair.shared > 0
    return edges[:count]
