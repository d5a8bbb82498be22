"""The states of skeleton points over three frames (section 3.1, algorithm 2 and table 2)."""

from enum import IntEnum

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.trackers.spa.matching import UNMATCHED


class State(IntEnum):
    """The bits say whether a point exists in frames t − 1, t and t + 1."""

    COMING = 0b001
    SPURIOUS = 0b010
    NEW = 0b011
    OCCLUDED = 0b100
    DROPPED_OUT = 0b101
    LEAVING = 0b110
    VISIBLE = 0b111


def point_states(back: Ints, forward: Ints, across: Ints, coming: int) -> Ints:
    """The state transition map: one `State` for each distinct point of the three frames.

    `back` and `forward` match frame t's points to those of t − 1 and t + 1, `across` matches t − 1 to t + 1,
    and t + 1 has `coming` points. Frame t's points come first, then what is left of t − 1, then of t + 1.
    """
    present = 0b100 * (back != UNMATCHED) + 0b010 + (forward != UNMATCHED)
    skipping = across[vanished(back, len(across))]
    past = 0b100 + (skipping != UNMATCHED)
    future = np.full(len(vanished(np.concatenate([forward, skipping]), coming)), 0b001)
    return np.concatenate([present, past, future])


def vanished(partners: Ints, count: int) -> Ints:
    """Which of another frame's `count` points are nobody's partner."""
    free = np.ones(count, bool)
    free[partners[partners != UNMATCHED]] = False
    return np.flatnonzero(free)
