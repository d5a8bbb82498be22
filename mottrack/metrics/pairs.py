"""The pairs of boxes that overlap. All other pairs score nothing, so no measure needs to look at them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Array, Floats, Ints
from mottrack.core.errors import InputError

EPSILON = float(np.finfo(float).eps)  # TrackEval's allowance at every threshold
MAX_PAIRS = 50_000_000
_CHUNK = 2**15  # boxes or pairs worked on at once: few enough to stay in the processor's cache


class Pairs(NamedTuple):
    """Row numbers in the truth and in the result, and their similarity, in order of the truth's rows."""

    truth: Ints
    result: Ints
    similarity: Floats

    def select(self, rows: Array | slice) -> "Pairs":
        return Pairs(self.truth[rows], self.result[rows], self.similarity[rows])


def overlapping(frames_a: Ints, boxes_a: Floats, frames_b: Ints, boxes_b: Floats) -> Pairs:
    """Every box of `a` with every box of `b` that it overlaps, and their IoU. Both are in frame order."""
    parts, found = [Pairs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))], 0
    for start in range(0, len(frames_a), _CHUNK):
        a = slice(start, start + _CHUNK)
        b = slice(*np.searchsorted(frames_b, [frames_a[a][0], frames_a[a][-1] + 1]))
        for part in _sweep(frames_a[a], _edges(boxes_a[a]), frames_b[b], _edges(boxes_b[b])):
            parts.append(Pairs(part.truth + a.start, part.result + b.start, part.similarity))
            if (found := found + len(part.truth)) > MAX_PAIRS:
                raise InputError(f"more pairs of boxes overlap than the limit of {MAX_PAIRS:,} a sequence")
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def paired_iou(a: Floats, b: Floats) -> Floats:
    """The IoU of each box of `a` with the box of `b` in the same row."""
    overlaps = np.empty(len(a))
    for start in range(0, len(a), _CHUNK):
        rows = slice(start, start + _CHUNK)
        overlaps[rows] = _iou(_edges(a[rows]), _edges(b[rows]))
    return overlaps


def _edges(boxes: Floats) -> Floats:
    """Rows of left, top, right and bottom."""
    x, y, width, height = boxes.T
    return np.array([x, y, x + width, y + height])


def _iou(a: Floats, b: Floats) -> Floats:
    """Areas come from the edges too. Equal boxes then give exactly 1, and thresholds round as TrackEval's."""
    width = np.maximum(np.minimum(a[2], b[2]) - np.maximum(a[0], b[0]), 0)
    shared = width * np.maximum(np.minimum(a[3], b[3]) - np.maximum(a[1], b[1]), 0)
    union = (a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1]) - shared
    return shared / np.maximum(union, EPSILON)


def _sweep(frames_a: Ints, edges_a: Floats, frames_b: Ints, edges_b: Floats) -> Iterator[Pairs]:
    """The overlapping pairs, a chunk at a time. Only boxes that are near along x are tested."""
    if not len(frames_b):
        return
    order, starts, counts = _candidate_ranges(frames_a, edges_a, frames_b, edges_b)
    edges_b = edges_b.take(order, axis=1)
    totals = np.cumsum(counts)
    cuts = np.searchsorted(totals, np.arange(_CHUNK, totals[-1], _CHUNK))
    for first, last in pairwise(np.unique([0, *cuts, len(counts)])):
        a, b = _expand(np.arange(first, last), starts[first:last], counts[first:last])
        near = np.flatnonzero((edges_a[1][a] < edges_b[3][b]) & (edges_b[1][b] < edges_a[3][a]))
        a, b = a[near], b[near]
        part = Pairs(a, order[b], _iou(edges_a.take(a, axis=1), edges_b.take(b, axis=1)))
        yield part.select((part.similarity > 0) & (frames_a[a] == frames_b[part.result]))


def _candidate_ranges(frames_a: Ints, a: Floats, frames_b: Ints, b: Floats) -> tuple[Ints, Ints, Ints]:
    """An order of `b`, and for each box of `a` the start and length of the run in it that it may overlap.

    The frames are laid side by side on one axis, so that a single sort and search serves them all. Rounding
    on that axis can only add candidates.
    """
    low = min(a[0].min(), b[0].min())
    stride = 2 * (max(a[2].max(), b[2].max()) - low) + 1
    shift_a, shift_b = frames_a * stride - low, frames_b * stride - low
    order = np.argsort(b[0] + shift_b)
    lefts, reach = (b[0] + shift_b)[order], np.maximum.accumulate((b[2] + shift_b)[order])
    starts = np.searchsorted(reach, a[0] + shift_a, side="left")
    stops = np.searchsorted(lefts, a[2] + shift_a, side="right")
    return order, starts, np.maximum(stops - starts, 0)


def _expand(rows: Ints, starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Each row beside each number of its run."""
    offsets = np.cumsum(counts) - counts
    return np.repeat(rows, counts), np.arange(counts.sum()) + np.repeat(starts - offsets, counts)
