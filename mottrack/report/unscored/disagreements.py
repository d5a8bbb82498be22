"""The moments at which the trackers split most evenly into two camps.

Two frames a moment apart are compared, so that a track that is merely confirmed later is no disagreement.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas, iou_matrix
from mottrack.core.tracks import Tracks
from mottrack.core.words import listed

MOST_MOMENTS = 6

_STEP_SECONDS = 0.25
_LAGS = (2, 4, 8)  # in steps; the longest spans a usual occlusion
_MOST_STARTS = 240
_MOST_PLACES = 400  # in a frame; this bounds the cost in a dense crowd
# A box between these IoUs is neither clearly on a place nor clearly off it, and its tracker abstains.
_ON, _OFF = 0.5, 0.2


class Camp(NamedTuple):
    """`ids` are those that the first of the `trackers` has in the two places."""

    trackers: list[str]
    ids: list[int]


@dataclass(frozen=True)
class Disagreement:
    """The first camp follows one target from `boxes[0]` to `boxes[1]`. The second has two ids, or no box."""

    kind: Literal["identity", "box"]
    frames: tuple[int, int]
    boxes: Floats
    camps: tuple[Camp, Camp]

    @property
    def claims(self) -> list[str]:
        """What each camp says."""
        one, other = (
            f"{listed(c.trackers, len(c.trackers))} {'see' if c.trackers[1:] else 'sees'}" for c in self.camps
        )
        if self.kind == "identity":
            return [f"{one} one target", f"{other} two different ones"]
        return [f"{one} a target", f"{other} none there"]

    def __str__(self) -> str:
        return "frames {} and {}: {}; {}".format(*self.frames, *self.claims)


class _Places(NamedTuple):
    """Where some tracker has a box in one frame: a row for each place, and a column for each tracker."""

    boxes: Floats
    on: Bools
    off: Bools
    ids: Ints


def find_disagreements(results: Mapping[str, Tracks], length: int, fps: float) -> list[Disagreement]:
    """The strongest in each stretch of the clip. The two kinds take turns, and no target comes twice."""
    if len(results) < 2:
        return []
    step = max(round(min(_STEP_SECONDS * fps, length / _LAGS[-1])), 1)
    starts = range(1, length + 1, step * max(math.ceil(length / step / _MOST_STARTS), 1))
    places = cache(partial(_places, list(results.values())))
    chosen: list[Disagreement] = []
    for stretch in np.array_split(starts, MOST_MOMENTS):
        pairs = [(first, first + lag * step) for first in stretch.tolist() for lag in _LAGS]
        found = [
            one
            for frames in pairs
            if frames[1] <= length
            for one in _splits(list(results), frames, places(frames[0]), places(frames[1]))
            if not any(_repeats(one, earlier) for earlier in chosen)
        ]
        due = "box" if chosen and chosen[-1].kind == "identity" else "identity"
        if found:
            chosen.append(max([one for one in found if one.kind == due] or found, key=_interest))
    return chosen


def _places(trackers: list[Tracks], frame: int) -> _Places:
    present = [one.at(frame) for one in trackers]
    boxes = np.concatenate([one.boxes for one in present])
    boxes = boxes[:: len(boxes) // _MOST_PLACES + 1]
    shape = len(boxes), len(trackers)
    on, off, ids = np.zeros(shape, bool), np.ones(shape, bool), np.zeros(shape, np.int64)
    for column, tracks in enumerate(present):
        if len(tracks) and len(boxes):
            overlaps = iou_matrix(boxes, tracks.boxes)
            on[:, column] = (overlaps >= _ON).sum(axis=1) == 1  # with two, it is open which is meant
            off[:, column] = overlaps.max(axis=1) < _OFF
            ids[:, column] = np.where(on[:, column], tracks.ids[overlaps.argmax(axis=1)], 0)
    distinct = np.unique(np.column_stack([on, off, ids]), axis=0, return_index=True)[1]
    return _Places(boxes[distinct], on[distinct], off[distinct], ids[distinct])


def _splits(
    labels: list[str], frames: tuple[int, int], early: _Places, late: _Places
) -> Iterator[Disagreement]:
    """Of each kind, the pair of places over which most pairs of trackers disagree."""
    in_both = early.on[:, None] & late.on
    follow = in_both & (early.ids[:, None] == late.ids)
    dissent: dict[Literal["identity", "box"], Bools] = {
        "identity": in_both & ~follow,
        "box": early.off[:, None] & late.off,
    }
    for kind, others in dissent.items():
        opposed = follow.sum(axis=2) * others.sum(axis=2)
        if opposed.any():
            a, b = np.unravel_index(opposed.argmax(), opposed.shape)
            ids = np.column_stack([early.ids[a], late.ids[b]])
            one, other = (
                Camp(list(compress(labels, side)), ids[side][0].tolist() if in_both[a, b][side][0] else [])
                for side in (follow[a, b], others[a, b])
            )
            yield Disagreement(kind, frames, np.array([early.boxes[a], late.boxes[b]]), (one, other))


def _interest(found: Disagreement) -> tuple[int, int, float]:
    """Among equally strong ones, the quickest and then the largest is the easiest to judge by eye."""
    one, other = found.camps
    return (
        len(one.trackers) * len(other.trackers),
        found.frames[0] - found.frames[1],
        areas(found.boxes).min(),
    )


def _repeats(new: Disagreement, old: Disagreement) -> bool:
    return new.kind == old.kind and any(
        (one.trackers[0], set(one.ids)) == (other.trackers[0], set(other.ids)) and bool(one.ids)
        for one, other in zip(new.camps, old.camps, strict=True)
    )
