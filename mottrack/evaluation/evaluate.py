"""Scoring any tracker's results: files, folders, arrays or DataFrames."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.core.words import listed
from mottrack.data.formats.known import SINGLE_TARGET_FORMATS
from mottrack.data.formats.options import ReadOptions
from mottrack.evaluation.checks import find_mistakes
from mottrack.evaluation.inputs import Side, load_results, load_truths
from mottrack.metrics.classes import refuse_unknown_classes
from mottrack.metrics.notes import sentences, summarise_notes
from mottrack.metrics.options import Options, class_words
from mottrack.metrics.protocols import PROTOCOLS
from mottrack.metrics.scoring import Score, pool, score_sequence
from mottrack.metrics.selection import CLASSES_NOTE, GAPS_NOTE, NEED_CONSECUTIVE_FRAMES

if TYPE_CHECKING:
    import pandas as pd


class EvaluationWarning(UserWarning):
    """Something about the input that bears on the scores."""


@dataclass(frozen=True)
class _ScoredSequence:
    truth: Side
    result: Side
    options: Options
    score: Score


class Evaluation:
    """The metrics of each sequence by name in `sequences`, and of all together in `pooled`.

    Where classes were scored apart, `classes` has the pooled metrics of each, and `class_mean` their mean.
    `missing` names the sequences that had no result. `left_out` says for each sequence which boxes were not
    scored, and why. `notes` sums that up, and goes on with the `warnings` that were given.
    """

    def __init__(self, scored: dict[str, _ScoredSequence], missing: list[str], warnings: list[str]) -> None:
        self._scored = scored
        options, pooled = next(iter(scored.values())).options, pool(one.score for one in scored.values())
        terms = _terms(pooled, options)
        self.sequences = {
            name: one.score.summary() | _terms(one.score, options) for name, one in scored.items()
        }
        self.pooled = pooled.summary() | terms
        self.classes = {name: summary | terms for name, summary in pooled.class_summaries().items()}
        self.class_mean = pooled.class_mean() | terms if self.classes else {}
        self.missing = missing
        self.warnings = warnings
        summary = summarise_notes({("", 0): {name: one.score for name, one in scored.items()}})
        self.notes = [note for note in summary if note not in warnings] + warnings
        self.left_out = {name: sentences(one.score) for name, one in scored.items() if one.score.notes}

    def to_pandas(self) -> pd.DataFrame:
        """A row for each sequence, and one called 'pooled'. Any classes follow, in a column 'class'."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def _rows(self) -> list[dict[str, Any]]:
        rows = [
            {"sequence": name} | metrics
            for name, metrics in [*self.sequences.items(), ("pooled", self.pooled)]
        ]
        if self.classes:
            classes = [*self.classes.items(), ("class mean", self.class_mean)]
            rows = [{"sequence": "", "class": "all"} | row for row in rows]
            rows += [{"sequence": "pooled", "class": name} | metrics for name, metrics in classes]
        return rows

    def to_json(self) -> str:
        """{"sequences": {name: metrics}, "pooled": metrics}, with null for a mean over nothing.

        "classes", "class_mean" and "left_out" follow if they hold anything.
        """
        content = {
            "sequences": {name: _without_nan(metrics) for name, metrics in self.sequences.items()},
            "pooled": _without_nan(self.pooled),
            "classes": {name: _without_nan(metrics) for name, metrics in self.classes.items()},
            "class_mean": _without_nan(self.class_mean),
            "left_out": self.left_out,
        }
        return json.dumps({key: value for key, value in content.items() if value}, indent=2)

    def events(self, *, matches: bool = False) -> pd.DataFrame:
        """Every switch, fragment, miss and false positive, with its frame, ids and zero-based boxes."""
        import pandas as pd

        table = pd.concat([_events(name, one) for name, one in self._scored.items()], ignore_index=True)
        return table if matches else table[table["kind"] != "match"].reset_index(drop=True)

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {self.pooled[name]:.2f}" for name in ("HOTA", "MOTA", "IDF1"))
        hint = "; see .notes" if self.notes else ""
        return f"Evaluation({len(self.sequences)} sequence(s), {self.pooled['protocol']}: {scores}{hint})"


def evaluate(
    truth: Any,
    result: Any,
    *,
    protocol: str = "auto",
    rules: str = "trackeval",
    match: str = "iou",
    threshold: float | None = None,
    start: str = "auto",
    truth_first_frame: int | None = None,
    result_first_frame: int | None = None,
    truth_box_format: str | None = None,
    result_box_format: str | None = None,
    image_size: tuple[int, int] | None = None,
    truth_pixel_origin: int | None = None,
    result_pixel_origin: int | None = None,
    by_class: bool = False,
    classes: Sequence[str | int] | str | None = None,
    only_labelled_frames: bool = False,
) -> Evaluation:
    """Score a result against ground truth.

    Each is a file, a folder, `Tracks`, a DataFrame, an array of MOT rows, or a dict of those by sequence
    name. `match` is 'iou' or 'distance' (pixels between centres). `start` is 'detections' or 'boxes';
    'auto' takes boxes for a single target's truth. `by_class` matches boxes only within a class, and so does
    `classes`, which names those to score. `only_labelled_frames` leaves out the frames without a true box.
    The remaining options are those of `read_tracks`, for either side.
    A sequence without a result is scored as all misses, with a warning.
    """
    words = None if classes is None else class_words(classes)
    first_start = "detections" if start == "auto" else start
    options = Options(protocol, rules, match, threshold, first_start, by_class, words, only_labelled_frames)
    read_truth = ReadOptions(truth_first_frame, truth_box_format, image_size, "truth", truth_pixel_origin)
    read_result = ReadOptions(
        result_first_frame, result_box_format, image_size, "result", result_pixel_origin
    )
    truths = load_truths(truth, result, read_truth)
    results, spare = load_results(result, truths, read_result)
    missing = [name for name in truths if name not in results]
    notes = [f"{name}: no result was found, so all of its boxes count as misses" for name in missing]
    notes += [f"{name}: this result has no ground truth and is not scored" for name in spare]
    scored = {}
    for name, true in truths.items():
        from_boxes = start == "auto" and true.format in SINGLE_TARGET_FORMATS
        own = replace(options, start="boxes") if from_boxes else options
        scored[name], doubts = _score(name, true, results.get(name, Side(Tracks(), read_result)), own)
        notes += [f"{name}: {doubt}" for doubt in doubts]
    _check_classes(list(scored.values()), options)
    notes += _mixed_terms([one.score for one in scored.values()])
    if mixed := [name for name, one in scored.items() if CLASSES_NOTE in one.score.notes]:
        notes.append(f"{listed(mixed)}: {CLASSES_NOTE}")
    for note in notes:
        warnings.warn(note, EvaluationWarning, stacklevel=2)
    return Evaluation(scored, missing, notes)


def _score(name: str, truth: Side, result: Side, options: Options) -> tuple[_ScoredSequence, list[str]]:
    try:
        doubts = [f"in the {side.options.role}, {note}" for side in (truth, result) for note in side.notes]
        doubts += find_mistakes(truth, result, options)
        score = score_sequence(truth.tracks, result.tracks, name=name, **asdict(options))
    except InputError as error:
        raise InputError(error.cause, truth.path or name) from None
    return _ScoredSequence(truth, result, replace(options, protocol=score.protocol), score), doubts


def _mixed_terms(scores: list[Score]) -> Iterator[str]:
    for term in ("protocol", "start"):
        if len(values := sorted({getattr(score, term) for score in scores})) > 1:
            yield f"the pooled scores mix sequences of different {term} ({', '.join(values)}); see --{term}"


def _check_classes(scored: list[_ScoredSequence], options: Options) -> None:
    """Only all sequences together show that a class is misspelt, or that nothing is left."""
    is_empty = not any(one.score.counts["truth_boxes"] for one in scored)
    if options.classes and not any(PROTOCOLS[one.score.protocol].mot_distractors for one in scored):
        sides = [side.tracks for one in scored for side in (one.truth, one.result)]
        if any(one.classes is not None for one in sides):
            refuse_unknown_classes(options.classes, sides)
    if is_empty:
        cause = "no ground truth is left to score: no true box that counts is of a class that is scored"
        raise InputError(cause, scored[0].truth.path)


def _terms(score: Score, options: Options) -> dict[str, Any]:
    terms = {"protocol": score.protocol, "rules": score.rules, "start": score.start}
    marks = (
        {"needs_consecutive_frames": " ".join(NEED_CONSECUTIVE_FRAMES)} if GAPS_NOTE in score.notes else {}
    )
    return terms | {"match": options.match, "threshold": options.limit} | marks


def _without_nan(metrics: dict[str, Any]) -> dict[str, Any]:
    return {
        key: None if isinstance(value, float) and math.isnan(value) else value
        for key, value in metrics.items()
    }


def _events(name: str, scored: _ScoredSequence) -> pd.DataFrame:
    from mottrack.metrics.events import event_table

    table = event_table(scored.truth.tracks, scored.result.tracks, **asdict(scored.options))
    for column, side in (
        ("truth_id", scored.truth),
        ("result_id", scored.result),
        ("previous_id", scored.result),
    ):
        if side.id_names:
            table[column] = table[column].map(side.id_names)
    table.insert(0, "sequence", name)
    return table
