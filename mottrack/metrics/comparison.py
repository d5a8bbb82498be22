"""A result laid beside its ground truth: what all the measures share."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import centres
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.metrics.pairs import Pairs, overlapping
from mottrack.metrics.protocols import apply_protocol, protocol_name, recognise_protocol

# Sums, or arrays of sums, that add up over sequences.
Counts: TypeAlias = dict[str, Any]

_CHOICES = {
    "rules": ("trackeval", "motmetrics"),
    "match": ("iou", "distance"),
    "start": ("detections", "boxes"),
}
_DEFAULT_THRESHOLDS = {"iou": 0.5, "distance": 20.0}
_MAX_THRESHOLDS = {"iou": 1.0, "distance": 1e6}


@dataclass(frozen=True)
class Options:
    """How to score. `threshold` is an IoU, or pixels between centres; None takes the usual one."""

    protocol: str = "auto"
    rules: str = "trackeval"
    match: str = "iou"
    threshold: float | None = None
    start: str = "detections"

    def __post_init__(self) -> None:
        protocol_name(self.protocol)
        for option, choices in _CHOICES.items():
            if getattr(self, option) not in choices:
                raise InputError(unknown_name(option, getattr(self, option), choices))
        if not 0 < self.limit <= _MAX_THRESHOLDS[self.match]:
            hint = "; for pixels add --match distance" if self.match == "iou" and self.limit > 1 else ""
            raise InputError(
                f"the {self.match} threshold must be above 0 and at most {_MAX_THRESHOLDS[self.match]:,.0f}, "
                f"not {self.limit:g}{hint}"
            )

    @property
    def limit(self) -> float:
        """The threshold in force."""
        return _DEFAULT_THRESHOLDS[self.match] if self.threshold is None else float(self.threshold)


class Identities(NamedTuple):
    """For each row the index of its id, and for each index the number of rows."""

    of_row: Ints
    lengths: Ints


class Links(NamedTuple):
    """The pairs of ids that ever meet: for each pair of boxes its link, and for each link its two indices."""

    of_pair: Ints
    truth: Ints
    result: Ints


class Comparison:
    """The rows that the protocol keeps, and the pairs of them that are near enough to matter."""

    def __init__(self, truth: Tracks, result: Tracks, options: Options, name: str = "") -> None:
        _refuse_repeated_ids(truth, "ground truth")
        _refuse_repeated_ids(result, "result")
        self.options = options
        self.protocol = protocol_name(options.protocol)
        if self.protocol == "auto":
            self.protocol = recognise_protocol(truth, name)
        self.truth, self.result = apply_protocol(truth, result, self.protocol)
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
    def links(self) -> Links:
        count = len(self.result_ids.lengths)
        keys = self.truth_ids.of_row[self.pairs.truth] * count + self.result_ids.of_row[self.pairs.result]
        of_pair, distinct = pd.factorize(keys)
        return Links(of_pair, *np.divmod(distinct, max(count, 1)))


def ratio(part: float, whole: float) -> float:
    """NaN where there was nothing to average."""
    return float(part / whole) if whole else math.nan


def percent(part: Any, whole: Any) -> Any:
    """0 where there was nothing to count, as in TrackEval."""
    return 100 * (part / np.maximum(whole, 1))


def _identities(tracks: Tracks) -> Identities:
    of_row, _ = pd.factorize(tracks.ids, sort=True)
    return Identities(of_row, np.bincount(of_row))


def _squares(corners: Floats, side: float) -> Floats:
    """Boxes that overlap when their points are less than `side` apart on both axes."""
    return np.hstack([corners, np.full_like(corners, side)])


def _refuse_repeated_ids(tracks: Tracks, role: str) -> None:
    repeats = np.flatnonzero((np.diff(tracks.frames) == 0) & (np.diff(tracks.ids) == 0))
    if len(repeats):
        row = repeats[0]
        raise InputError(f"id {tracks.ids[row]} appears twice in frame {tracks.frames[row]} of the {role}")
