"""A part of one target's track, as merging and gap filling need it."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.classes import NO_CLASS
from mottrack.core.frame import Frame

SAMPLES_A_SECOND = 5


@dataclass(frozen=True, eq=False)
class Fragment:
    """Boxes by ascending frame index, and a few descriptions of the target's appearance.

    `confidence` weighs each box in the fit and in the vote on its class, and `scores` are passed on to the
    result. `visibility` says how well each description shows the target.
    """

    frames: Ints
    boxes: Floats
    confidence: Floats
    scores: Floats
    classes: Ints
    detection_index: Ints
    descriptions: Floats
    visibility: Floats

    def votes(self) -> dict[int, float]:
        """Each class's share of the confidence. Boxes without a class abstain."""
        named = self.classes != NO_CLASS
        classes, codes = np.unique(self.classes[named], return_inverse=True)
        totals = np.bincount(codes, self.confidence[named])
        return dict(zip(classes.tolist(), (totals / totals.sum()).tolist(), strict=True))

    def voted_class(self) -> int:
        votes = self.votes()
        return max(votes, key=votes.__getitem__, default=NO_CLASS)

    def split(self, row: int) -> tuple[Fragment, Fragment]:
        """Before this row, and from it on. Descriptions, being evenly spread, divide in proportion."""
        columns = [getattr(self, field.name) for field in fields(self)]
        halves = [np.split(column, [round(len(column) * row / len(self.frames))]) for column in columns]
        return Fragment(*(half[0] for half in halves)), Fragment(*(half[1] for half in halves))

    @classmethod
    def join(cls, fragments: list[Fragment]) -> Fragment:
        """Fragments that follow each other in time, as one."""
        columns = [[getattr(one, field.name) for one in fragments] for field in fields(cls)]
        return cls(*(np.concatenate([part for part in parts if len(part)] or parts[:1]) for parts in columns))


def chains(offers: list[tuple[float, int, int]], count: int) -> list[list[int]]:
    """Fragments joined end to start, by the cheapest of the offers (cost, earlier, later) first."""
    following: dict[int, int] = {}
    followers: set[int] = set()
    for _, earlier, later in sorted(offers):
        if earlier not in following and later not in followers:
            following[earlier] = later
            followers.add(later)
    found = [[first] for first in range(count) if first not in followers]
    for chain in found:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    return found


def moment_of(frame: Frame) -> int:
    """The moment that a frame belongs to. A fragment keeps one description a moment, to save memory."""
    if frame._time is None:
        return frame.number // _frames_a_moment(frame.fps)
    return math.floor(frame.time * SAMPLES_A_SECOND)


def most_visible(ticks: Floats, visibility: Floats, fps: float) -> Ints:
    """The most visible row of each moment."""
    order = np.argsort(-visibility, kind="stable")
    return order[np.unique(ticks[order] // _frames_a_moment(fps), return_index=True)[1]]


def _frames_a_moment(fps: float) -> int:
    return max(1, round(fps / SAMPLES_A_SECOND))
