"""Scoring any tracker's results: files, folders, arrays or DataFrames."""

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats.options import ReadOptions
from mottrack.evaluation.checks import find_mistakes
from mottrack.evaluation.inputs import Side, load_side, pair_sources
from mottrack.metrics.comparison import Options
from mottrack.metrics.events import event_table
from mottrack.metrics.scoring import Score, pool, score_sequence


class EvaluationWarning(UserWarning):
    """Something about the input that bears on the scores."""


@dataclass(frozen=True)
class _Scored:
    truth: Side
    result: Side
    options: Options
    score: Score


class Evaluation:
    """The metrics of each sequence by name in `sequences`, and of all together in `pooled`.

    `missing` names the sequences that had no result, and `notes` holds the warnings that were given.
    """

    def __init__(self, scored: dict[str, _Scored], missing: list[str], notes: list[str]) -> None:
        self._scored = scored
        options = next(iter(scored.values())).options
        self.sequences = {name: _metrics(one.score, options) for name, one in scored.items()}
        self.pooled = _metrics(pool(one.score for one in scored.values()), options)
        self.missing = missing
        self.notes = notes

    def to_pandas(self) -> pd.DataFrame:
        """A row for each sequence, and a last one called 'pooled'."""
        rows = [*self.sequences.items(), ("pooled", self.pooled)]
        return pd.DataFrame([{"sequence": name} | metrics for name, metrics in rows])

    def to_json(self) -> str:
        """{"sequences": {name: metrics}, "pooled": metrics}, with null for a mean over nothing."""
        sequences = {name: _without_nan(metrics) for name, metrics in self.sequences.items()}
        return json.dumps({"sequences": sequences, "pooled": _without_nan(self.pooled)}, indent=2)

    def events(self, *, matches: bool = False) -> pd.DataFrame:
        """Every switch, fragment, miss and false positive, with its frame, ids and zero-based boxes."""
        table = pd.concat([_events(name, one) for name, one in self._scored.items()], ignore_index=True)
        return table if matches else table[table["kind"] != "match"].reset_index(drop=True)

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {self.pooled[name]:.2f}" for name in ("HOTA", "MOTA", "IDF1"))
        return f"Evaluation({len(self.sequences)} sequence(s), {self.pooled['protocol']}: {scores})"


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
) -> Evaluation:
    """Score a result against ground truth.

    Each is a file, a folder, `Tracks`, a DataFrame, an array of MOT rows, or a dict of those by sequence
    name. `match` is 'iou' or 'distance' (pixels between centres). `start` is 'detections' or 'boxes';
    'auto' takes boxes for OTB truth. The remaining options are those of `read_tracks`, for either side.
    A sequence without a result is scored as all misses, with a warning.
    """
    options = Options(protocol, rules, match, threshold, "detections" if start == "auto" else start)
    read_truth = ReadOptions(truth_first_frame, truth_box_format, image_size, "truth")
    read_result = ReadOptions(result_first_frame, result_box_format, image_size, "result")
    truths, results, spare = pair_sources(truth, result)
    missing = [name for name in truths if name not in results]
    notes = [f"{name}: no result was found, so all of its boxes count as misses" for name in missing]
    notes += [f"{name}: this result has no ground truth and is not scored" for name in spare]
    scored = {}
    for name, source in truths.items():
        sides = load_side(source, name, read_truth), load_side(results.get(name, Tracks()), name, read_result)
        from_boxes = start == "auto" and sides[0].format == "OTB"
        scored[name], doubts = _score(
            name, *sides, replace(options, start="boxes") if from_boxes else options
        )
        notes += [f"{name}: {doubt}" for doubt in doubts]
    notes += _mixed_terms([one.score for one in scored.values()])
    for note in notes:
        warnings.warn(note, EvaluationWarning, stacklevel=2)
    return Evaluation(scored, missing, notes)


def _score(name: str, truth: Side, result: Side, options: Options) -> tuple[_Scored, list[str]]:
    try:
        doubts = list(find_mistakes(truth, result, options.protocol))
        score = score_sequence(truth.tracks, result.tracks, name=name, **asdict(options))
    except InputError as error:
        raise InputError(error.cause, truth.path or name) from None
    return _Scored(truth, result, replace(options, protocol=score.protocol), score), doubts


def _mixed_terms(scores: list[Score]) -> Iterator[str]:
    for term in ("protocol", "start"):
        if len(values := sorted({getattr(score, term) for score in scores})) > 1:
            yield f"the pooled scores mix sequences of different {term} ({', '.join(values)}); see --{term}"


def _metrics(score: Score, options: Options) -> dict[str, Any]:
    terms = {"protocol": score.protocol, "rules": score.rules, "start": score.start}
    return score.summary() | terms | {"match": options.match, "threshold": options.limit}


def _without_nan(metrics: dict[str, Any]) -> dict[str, Any]:
    return {
        key: None if isinstance(value, float) and math.isnan(value) else value
        for key, value in metrics.items()
    }


def _events(name: str, scored: _Scored) -> pd.DataFrame:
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
