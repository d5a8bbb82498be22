"""Detections as the trackers see them, once they have been judged."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from mottrack.core.arrays import Array, Floats, Ints
from mottrack.trackers.evidence.context import visibility


@dataclass(eq=False, slots=True)
class Observations:
    """A row for each box, of one frame or of many.

    | Column | Holds |
    |---|---|
    | `frames`, `times` | the frame's number, and its time in seconds |
    | `rows` | the box's row in that frame's detections |
    | `states` | centre x, centre y, ln width and ln height |
    | `levels` | the score as a share of a confident one's |
    | `confidence` | the probability, from the score alone, that the box is a target's |
    | `log_odds` | the same after its size and its neighbours are considered |
    | `noise` | the variance of its errors in position and size, as a multiple of the scene's |
    | `nesting` | the largest share of the box that lies inside a stronger one of its class |
    | `tracklets`, `ages` | the box's tracklet, and how many boxes that had before this one |
    | `steps` | how far the box lies from where its tracklet was heading, in box widths and heights |
    | `embeddings` | the target's appearance; None without pixels |
    """

    frames: Ints
    times: Floats
    rows: Ints
    boxes: Floats
    states: Floats
    scores: Floats
    classes: Ints
    levels: Floats
    confidence: Floats
    log_odds: Floats
    noise: Floats
    nesting: Floats
    tracklets: Ints
    ages: Ints
    steps: Floats
    embeddings: Array | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def visibility(self) -> Floats:
        """For one frame's boxes, the share that is hidden by none that is likelier real than not."""
        return visibility(self.boxes, opaque=self.log_odds > 0)

    def by_frame(self) -> Iterator[slice]:
        """The rows of each frame that has any."""
        edges = np.flatnonzero(np.diff(self.frames, prepend=-1, append=-1))
        return (slice(*rows) for rows in pairwise(edges.tolist()))

    @classmethod
    def concatenate(cls, parts: list[Observations]) -> Observations:
        """The rows of all parts, with embeddings if every box has one."""
        filled = [part for part in parts if len(part)] or parts[:1]
        columns = {field.name: [getattr(part, field.name) for part in filled] for field in fields(cls)}
        if any(part.embeddings is None for part in filled):
            del columns["embeddings"]
        return cls(**{name: np.concatenate(column) for name, column in columns.items()})
