"""A result laid beside its ground truth: what all the measures share."""

import math
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import centres
from mottrack.core.tracks import Tracks
from mottrack.metrics.options import Options
from mottrack.metrics.pairs import Pairs, overlapping
from mottrack.metrics.selection import select_boxes

# Sums, or arrays of sums, that add up over sequences.
Counts: TypeAlias = dict[str, Any]


class Identities(NamedTuple):
    """For each row the index of its id, and for each index the number of rows."""

    of_row: Ints
    lengths: Ints


class IdLinks(NamedTuple):
    """The pairs of ids that ever meet: for each pair of boxes its link, and for each link its two indices."""

    of_pair: Ints
    truth: Ints
    result: Ints


class Comparison:
    """The boxes that are scored, and the pairs of them that are near enough to matter."""

    def __init__(self, truth: Tracks, result: Tracks, options: Options) -> None:
        self.truth, self.result, self.options = truth, result, options
        self.truth_ids, self.result_ids = _identities(self.truth), _identities(self.result)

    @property
    def least_similarity(self) -> float:
        """The similarity that a match needs."""
        return self.options.limit if self.options.match == "iou" else 0.5

    def boxes_at(self, truth_rows: Ints, result_rows: Ints) -> tuple[Floats, Floats]:
        """The boxes of these rows; `take` is several times faster than indexing."""
        return self.truth.boxes.take(truth_rows, axis=0), self.result.boxes.take(result_rows, axis=0)

    @cached_property
    def overlaps(self) -> Pairs:
        """The overlapping pairs with their IoU."""
        return overlapping(self.truth.frames, self.truth.boxes, self.result.frames, self.result.boxes)

    @cached_property
    def pairs(self) -> Pairs:
        """The pairs with a similarity above 0: IoU, or 1 − distance / (2 × threshold) as in TrackEval."""
        if self.options.match == "iou":
            return self.overlaps
        reach = 2 * self.options.limit
        truth, result = centres(self.truth.boxes), centres(self.result.boxes)
        near = overlapping(
            self.truth.frames, _squares(truth, reach), self.result.frames, _squares(result, reach)
        )
        similarity = 1 - np.linalg.norm(truth[near.truth] - result[near.result], axis=1) / reach
        return near._replace(similarity=similarity).select(similarity > 0)

    @cached_property
    def links(self) -> IdLinks:
        count = len(self.result_ids.lengths)
        keys = self.truth_ids.of_row[self.pairs.truth] * count + self.result_ids.of_row[self.pairs.result]
        distinct, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)  # as they first meet, so that no sum's rounding depends on the ids
        return IdLinks(np.argsort(order)[places], *np.divmod(distinct[order], max(count, 1)))


def compare(truth: Tracks, result: Tracks, name: str = "", **options: Any) -> dict[str | None, Comparison]:
    """One comparison for each class that is scored, or else one for all boxes, under None."""
    checked = Options(**options)
    parts = select_boxes(truth, result, checked, name).parts
    return {part.name: Comparison(part.truth, part.result, checked) for part in parts}


def ratio(part: float, whole: float) -> float:
    """NaN where there was nothing to average."""
    return float(part / whole) if whole else math.nan


def percent(part: Any, whole: Any) -> Any:
    """0 where there was nothing to count, as in TrackEval."""
    return 100 * (part / np.maximum(whole, 1))


def _identities(tracks: Tracks) -> Identities:
    _, of_row, lengths = np.unique(tracks.ids, return_inverse=True, return_counts=True)
    return Identities(of_row, lengths)


def _squares(corners: Floats, side: float) -> Floats:
    """Boxes that overlap when their points are less than `side` apart on both axes."""
    return np.hstack([corners, np.full_like(corners, side)])
