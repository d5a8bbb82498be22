"""All measures of one sequence, kept as counts so that sequences pool exactly."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.metrics.classes import distinct
from mottrack.metrics.clear import count_clear, find_matches, summarise_clear
from mottrack.metrics.comparison import Comparison, Counts, ratio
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
from mottrack.metrics.options import Options
from mottrack.metrics.selection import select_boxes
from mottrack.metrics.smith import count_smith, summarise_smith

HEADLINE = ("HOTA", "MOTA", "MOTP", "IDF1", "IDs", "FM", "FP", "FN", "MT", "ML", "GT", "RMS")
_TERMS = ("protocol", "rules", "start")


@dataclass(frozen=True, eq=False)
class Score:
    """Counts, and the terms on which they were made. A pool of different terms joins their names with +.

    `classes` has the counts of each class that was scored apart, which add up to `counts`. `notes` say what
    was left out, each with its number of boxes.
    """

    counts: Counts
    protocol: str
    rules: str
    start: str
    classes: dict[str, Counts] = field(default_factory=dict)
    notes: dict[str, int] = field(default_factory=dict)

    def summary(self) -> dict[str, float]:
        """Every measure by name, the headline ones first. A mean over nothing is NaN."""
        parts = [summarise_hota, summarise_identity, summarise_clear, summarise_errors, summarise_smith]
        if self.start == "boxes":
            parts += [summarise_otb, summarise_cover]
        values = {name: _plain(value) for part in parts for name, value in part(self.counts).items()}
        return {name: values[name] for name in HEADLINE} | values

    def class_summaries(self) -> dict[str, dict[str, float]]:
        """The summary of each class."""
        return {name: replace(self, counts=counts).summary() for name, counts in self.classes.items()}

    def class_mean(self) -> dict[str, float]:
        """Over the classes that have true boxes: scores are averaged and counts added, as in TrackEval."""
        rows = [row for row in self.class_summaries().values() if row["TruthBoxes"]]
        columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
        return {name: _mean_or_sum(values) for name, values in columns.items()}

    def to_json(self) -> str:
        """Text from which `from_json` restores the counts and terms exactly."""
        return json.dumps({key: getattr(self, key) for key in ("counts", *_TERMS)}, default=_plain)

    def details(self) -> dict[str, Any]:
        """The classes and notes as JSON values. They are stored apart, since not every reader knows them."""
        return json.loads(json.dumps({"classes": self.classes, "notes": self.notes}, default=_plain))

    @classmethod
    def from_json(cls, text: str, details: dict[str, Any] | None = None) -> "Score":
        fields, details = json.loads(text), details or {}
        classes = {name: _as_arrays(counts) for name, counts in details.get("classes", {}).items()}
        notes = {str(note): int(count) for note, count in details.get("notes", {}).items()}
        return cls(**fields | {"counts": _as_arrays(fields["counts"])}, classes=classes, notes=notes)


def score_sequence(truth: Tracks, result: Tracks, *, name: str = "", **options: Any) -> Score:
    """Score one result, with the fields of `Options`. The sequence's `name` helps to tell its protocol."""
    checked = Options(**options)
    selection = select_boxes(truth, result, checked, name)
    counts = {part.name: _count(Comparison(part.truth, part.result, checked)) for part in selection.parts}
    classes = {one: own for one, own in counts.items() if one is not None}
    terms = selection.protocol, checked.rules, checked.start
    return Score(_added(list(counts.values())), *terms, classes, selection.notes)


def pool(scores: Iterable[Score]) -> Score:
    """The score of several sequences together, from their added counts."""
    parts = list(scores)
    if not parts:
        raise InputError("there are no scores to pool")
    protocol, rules, start = ("+".join(sorted({getattr(part, term) for part in parts})) for term in _TERMS)
    by_class = [item for part in parts for item in part.classes.items()]
    classes = {
        name: _added([counts for other, counts in by_class if other.casefold() == name.casefold()])
        for name in distinct(name for name, _ in by_class)
    }
    notes = sum((Counter(part.notes) for part in parts), Counter[str]())
    return Score(_added([part.counts for part in parts]), protocol, rules, start, classes, dict(notes))


def _count(comparison: Comparison) -> Counts:
    matches = find_matches(comparison)
    counts = count_clear(comparison, matches) | count_identity(comparison) | count_hota(comparison)
    counts |= count_smith(comparison)
    if comparison.options.start == "boxes":
        estimates = follow_targets(comparison)
        counts |= count_otb(estimates) | count_cover(estimates, comparison.result)
    else:
        estimates = matched_estimates(comparison, matches)
    return counts | count_errors(estimates)


def _added(parts: list[Counts]) -> Counts:
    shared = [key for key in parts[0] if all(key in part for part in parts)]
    return {key: sum(part[key] for part in parts) for key in shared}


def _mean_or_sum(values: list[float]) -> float:
    if all(isinstance(value, int) for value in values):
        return sum(values)
    known = [value for value in values if not math.isnan(value)]
    return ratio(sum(known), len(known))


def _as_arrays(counts: dict[str, Any]) -> Counts:
    return {key: np.array(value) for key, value in counts.items()}


def _plain(value: Any) -> Any:
    return np.asarray(value).tolist()
