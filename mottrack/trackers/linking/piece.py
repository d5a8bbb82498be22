"""A part of one target's track, as merging and gap filling need it."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mottrack.core.arrays import Floats, Ints

LOOKS_A_SECOND = 5


@dataclass(frozen=True, eq=False)
class Piece:
    """Boxes in ascending frames, and a few descriptions of how the target looked.

    `confidence` weighs each box in the fit, and `scores` are passed on to the result. `clarity` says how well
    each description shows the target.
    """

    frames: Ints
    boxes: Floats
    confidence: Floats
    scores: Floats
    descriptions: Floats
    clarity: Floats

    @classmethod
    def join(cls, pieces: list[Piece]) -> Piece:
        """Pieces that follow each other in time, as one."""
        columns = [[getattr(one, field.name) for one in pieces] for field in fields(cls)]
        return cls(*(np.concatenate([part for part in parts if len(part)] or parts[:1]) for parts in columns))


def moments(frames: Ints, fps: float) -> Ints:
    """The moment that each frame belongs to. A piece keeps one description a moment, to save memory."""
    return frames // max(1, round(fps / LOOKS_A_SECOND))


def clearest(frames: Ints, clarity: Floats, fps: float) -> Ints:
    """The clearest row of each moment."""
    order = np.argsort(-clarity, kind="stable")
    return order[np.unique(moments(frames[order], fps), return_index=True)[1]]
