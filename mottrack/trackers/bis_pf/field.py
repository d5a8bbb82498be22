"""The Markov random field: which targets interact, and the potential between their boxes (eq. 11)."""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas, intersection
from mottrack.core.params import param
from mottrack.trackers.pf import ColourParams


class FieldParams(ColourParams):
    beta: float = param(4.0, "β, how strongly overlapping targets repel each other.", ge=0, tune=(0, 12))


def overlap_penalty(a: Floats, b: Floats) -> Floats:
    """(overlap² / (area · area))² of boxes that broadcast; the potential is exp(−β × this)."""
    return np.square(np.square(intersection(a, b)) / (areas(a) * areas(b)))


def find_edges(boxes: Floats) -> Ints:
    """The pairs (i < j) of M×N clouds in which some particles may overlap. All other potentials are 1."""
    x, y, width, height = np.moveaxis(boxes, 2, 0)
    left, top, right, bottom = x.min(axis=1), y.min(axis=1), (x + width).max(axis=1), (y + height).max(axis=1)
    reaches = (left[:, None] < right) & (top[:, None] < bottom)
    return np.ascontiguousarray(np.argwhere(np.triu(reaches & reaches.T, 1)))
