"""All measures of one sequence, kept as counts so that sequences pool exactly."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.metrics.clear import count_clear, find_matches, summarise_clear
from mottrack.metrics.comparison import Comparison, Counts, Options
from mottrack.metrics.curves import (
    count_errors,
    count_otb,
    matched_estimates,
    summarise_errors,
    summarise_otb,
)
from mottrack.metrics.following import count_cover, follow_targets, summarise_cover
from mottrack.metrics.hota import count_hota, summarise_hota
from mottrack.metrics.identity import count_identity, summarise_identity
from mottrack.metrics.smith import count_smith, summarise_smith

HEADLINE = ("HOTA", "MOTA", "MOTP", "IDF1", "IDs", "FM", "FP", "FN", "MT", "ML", "GT", "RMS")


@dataclass(frozen=True, eq=False)
class Score:
    """Counts, and the terms on which they were made. A pool of different terms joins their names with +."""

    counts: Counts
    protocol: str
    rules: str
    start: str

    def summary(self) -> dict[str, float]:
        """Every measure by name, the headline ones first. A mean over nothing is NaN."""
        parts = [summarise_hota, summarise_identity, summarise_clear, summarise_errors, summarise_smith]
        if self.start == "boxes":
            parts += [summarise_otb, summarise_cover]
        values = {name: _plain(value) for part in parts for name, value in part(self.counts).items()}
        return {name: values[name] for name in HEADLINE} | values

    def to_json(self) -> str:
        """Text from which `from_json` restores the score exactly."""
        return json.dumps(vars(self), default=_plain)

    @classmethod
    def from_json(cls, text: str) -> "Score":
        fields = json.loads(text)
        return cls(**fields | {"counts": {key: np.array(value) for key, value in fields["counts"].items()}})


def score_sequence(
    truth: Tracks,
    result: Tracks,
    *,
    protocol: str = "auto",
    rules: str = "trackeval",
    match: str = "iou",
    threshold: float | None = None,
    start: str = "detections",
    name: str = "",
) -> Score:
    """Score one result. The sequence's `name` only helps to tell MOT20 from MOT17."""
    comparison = Comparison(truth, result, Options(protocol, rules, match, threshold, start), name)
    matches = find_matches(comparison)
    counts = count_clear(comparison, matches) | count_identity(comparison) | count_hota(comparison)
    counts |= count_smith(comparison)
    if start == "boxes":
        estimates = follow_targets(comparison)
        counts |= count_otb(estimates) | count_cover(estimates, comparison.result)
    else:
        estimates = matched_estimates(comparison, matches)
    return Score(counts | count_errors(estimates), comparison.protocol, rules, start)


def pool(scores: Iterable[Score]) -> Score:
    """The score of several sequences together, from their added counts."""
    parts = list(scores)
    if not parts:
        raise InputError("there are no scores to pool")
    shared = [key for key in parts[0].counts if all(key in part.counts for part in parts)]
    terms = (
        "+".join(sorted({getattr(part, term) for part in parts})) for term in ("protocol", "rules", "start")
    )
    return Score({key: sum(part.counts[key] for part in parts) for key in shared}, *terms)


def _plain(value: Any) -> Any:
    return np.asarray(value).tolist()
