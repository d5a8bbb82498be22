"""A group's table by class: scores where classes were scored apart, and otherwise what was tracked."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from mottrack.experiment.storage.store import JobName, StoredRun
from mottrack.metrics.scoring import pool
from mottrack.report.measures import WITHOUT_TRUTH, Measure

MEAN = "class mean"


@dataclass(frozen=True)
class ClassTable:
    """`values` has a row a tracker and a column a class, the most frequent first, after any `MEAN`."""

    title: str
    remark: str
    measure: Measure
    values: pd.DataFrame


def class_table(
    run: StoredRun, runs: list[tuple[str, int]], sequences: list[str], ranking: Measure | None
) -> ClassTable | None:
    """Means over these (tracker, seed) `runs`, each pooled over the sequences. None for a single class."""
    jobs = [[JobName(label, name, seed) for name in sequences] for label, seed in runs]
    if ranking and (table := _scores(run, jobs, ranking)):
        return table
    return _counts(run, jobs, has_truth=ranking is not None)


def _scores(run: StoredRun, jobs: list[list[JobName]], measure: Measure) -> ClassTable | None:
    rows, sizes = [], Counter[str]()
    for names in jobs:
        score = pool(run.scores[name] for name in names)
        true = {name: one for name, one in score.class_summaries().items() if one["TruthBoxes"]}
        sizes.update({name: one["TruthBoxes"] for name, one in true.items()})
        values = {name: one[measure.name] for name, one in true.items()}
        rows.append(values | {MEAN: score.class_mean().get(measure.name)})
    if len(sizes) < 2:
        return None
    remark = "The classes that have true boxes, each matched apart; classes.csv has the other measures."
    table = _by_tracker(jobs, pd.DataFrame(rows)[[MEAN, *dict(sizes.most_common())]])
    return ClassTable(f"{measure.heading} by class", remark, measure, table)


def _counts(run: StoredRun, jobs: list[list[JobName]], has_truth: bool) -> ClassTable | None:
    rows: list[dict[str, int]] = [defaultdict(int) for _ in jobs]
    for row, names in zip(rows, jobs, strict=True):
        for name in names:
            for class_name, count in run.tracks_by_class(name).items():
                row[class_name] += count
    counts = pd.DataFrame(rows, dtype=float)
    if len(counts.columns) < 2:
        return None
    counts.loc[counts.notna().any(axis=1)] = counts.fillna(0)  # a tracker that gives no classes has no counts
    remark = "Each track counts for the class that it ended with."
    if has_truth:
        remark += " If the truth has classes, 'evaluation: {by_class: true}' scores each apart."
    order = counts.sum().sort_values(ascending=False, kind="stable").index
    return ClassTable("Tracks by class", remark, WITHOUT_TRUTH[0], _by_tracker(jobs, counts[order]))


def _by_tracker(jobs: list[list[JobName]], table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(pd.Index([names[0].tracker for names in jobs]), sort=False).mean()
