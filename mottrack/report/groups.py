"""A run's sequences in groups that may be ranked together: one set, start mode and protocol."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mottrack.core.words import counted, listed
from mottrack.experiment.few_frames.stored import FewFrameEstimates, estimate_run
from mottrack.experiment.statistics import Results, estimate, rank
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.store import JobName, StoredRun, truth_file
from mottrack.report import few_frames, unscored
from mottrack.report.classes import ClassTable, class_table
from mottrack.report.measures import (
    ESTIMATED_HOTA,
    FROM_BOXES,
    FROM_DETECTIONS,
    TOTAL_TIME,
    WITHOUT_TRUTH,
    Measure,
)
from mottrack.report.verdict import Verdict, verdict


@dataclass(frozen=True, eq=False)
class Group:
    """`jobs` are its rows of the run's metrics.

    `protocol` is empty for footage without ground truth, and `set_name` for footage in no set.
    """

    run: StoredRun
    start: str
    protocol: str
    jobs: pd.DataFrame
    set_name: str = ""

    @cached_property
    def sequences(self) -> list[str]:
        present = set(self.jobs["sequence"])
        return [name for name in self.run.sequences if name in present]

    @cached_property
    def estimates(self) -> FewFrameEstimates | None:
        """Where only few frames are labelled, these take the place of HOTA."""
        return (
            estimate_run(self.run, self.sequences) if self.protocol and self.start == "detections" else None
        )

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        scored: tuple[Measure, ...] = FROM_BOXES if self.start == "boxes" else FROM_DETECTIONS
        if self.estimates:
            scored = (ESTIMATED_HOTA, *scored[1:])
        has_total = TOTAL_TIME.name in self._complete and self._complete[TOTAL_TIME.name].notna().any()
        return (*(scored if self.protocol else WITHOUT_TRUTH), *([TOTAL_TIME] if has_total else []))

    @property
    def metric(self) -> str | None:
        """The measure that ranks."""
        return self.measures[0].name if self.protocol else None

    @property
    def terms(self) -> str:
        """What the group's figures rest on."""
        footage = f"{counted(len(self.sequences), 'sequence')}, started from {self.start}{self._thinning()}"
        if self.set_name:
            footage = f"{self.set_name}: {footage}"
        if not self.protocol:
            return f"{footage}, without ground truth"
        if self.estimates:
            footage += f", scored on {few_frames.basis(self.estimates)}"
        options = self.run.manifest["config"]["evaluation"]
        terms = f"{footage}; {self.protocol} protocol, {options['rules']} rules"
        if options["match"] != "iou" or options["threshold"] is not None:
            terms += f", matched by {options['match']}"
        return terms if options["threshold"] is None else f"{terms} at {options['threshold']:g}"

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """Pooled over the sequences. A seed counts only if it has a result on every one of them."""
        board = self._summary(self._complete)
        if self.estimates:
            margins = {gap.rival: gap.margin for gap in self.estimates.ranking.leads}
            board["HOTA_margin"] = board["tracker"].map(margins).astype(float)
        return board

    @cached_property
    def unranked(self) -> list[str]:
        """The trackers that were to run on these sequences, and have no seed that finished them all."""
        sequences, ranked = set(self.sequences), set(self._complete["tracker"])
        planned = (job["tracker"] for job in self.run.manifest["jobs"] if job["sequence"] in sequences)
        return [label for label in dict.fromkeys(planned) if label not in ranked]

    @cached_property
    def by_class(self) -> ClassTable | None:
        """In the leaderboard's order."""
        seeds = self._complete.groupby("tracker")["seed"].agg(list)
        runs = [(label, seed) for label in self.leaderboard["tracker"] for seed in seeds[label]]
        return class_table(self.run, runs, self.sequences, self.measures[0] if self.metric else None)

    def on_sequence(self, sequence: str) -> pd.DataFrame:
        """The leaderboard of one sequence."""
        if self.estimates and self.sequences == [sequence]:
            return self.leaderboard
        return self._summary(self._ranked_jobs[self.jobs["sequence"] == sequence])

    @cached_property
    def by_sequence(self) -> pd.DataFrame:
        """The ranking measure's mean over seeds: a row a tracker, best first, and a column a sequence."""
        means = self._ranked_jobs.pivot_table(index="tracker", columns="sequence", values=self.metric)
        return means.reindex(index=[*self.leaderboard["tracker"], *self.unranked], columns=self.sequences)

    @cached_property
    def results(self) -> list[Results]:
        """What the statistics work on, best first. Sequences with the same ground truth count as one."""
        if self.metric is None:
            return []
        footage = {name: self._footage_key(name) for name in self.sequences}
        jobs = self._ranked_jobs.merge(self._complete[["tracker", "seed"]])
        means = jobs.groupby(["tracker", jobs["sequence"].map(footage)])[self.metric].mean()
        return rank(
            [
                Results(
                    label,
                    dict(zip(rows["seed"], rows[self.metric], strict=True)),
                    means[label].to_dict(),
                    self.run.manifest["trackers"][label]["deterministic"],
                )
                for label, rows in self._complete.groupby("tracker", sort=False)
            ]
        )

    @cached_property
    def verdict(self) -> Verdict:
        if self.metric is None:
            return unscored.no_verdict(self.run, self.sequences, self.start)
        if self.estimates and len(self.results) > 1:
            return few_frames.few_frame_verdict(self.run, self.estimates, self.results)
        return verdict(self.results, self.metric, len(self.sequences))

    @property
    def seeds_remark(self) -> str:
        if self.estimates:
            return few_frames.remark(self.run, self.estimates)
        board = self.leaderboard
        if board[f"{self.measures[0].name}_margin"].notna().any():
            return "Means over seeds; ± is the 95 % interval."
        return "Means over seeds." if (board["seeds"] > 1).any() else ""

    @property
    def online_remark(self) -> str:
        """For those who track live: the best that does not look ahead, if that is not the leader."""
        board = self.leaderboard
        online = board[board["mode"] == "online"]
        if self.metric is None or online.empty or online["rank"].iat[0] == 1:
            return ""
        best = f"{online['tracker'].iat[0]}, with {self.metric} {online[self.metric].iat[0]:.1f}"
        return f"The leader uses later frames. Of the online trackers the highest is {best}."

    @cached_property
    def _complete(self) -> pd.DataFrame:
        pooled = self.run.pooled
        ours = (pooled["start"] == self.start) & (pooled["protocol"] == self.protocol)
        ours &= pooled["set"] == self.set_name
        pooled = pooled[ours & (pooled["sequences"] == len(self.sequences))]
        if self.estimates is None:
            return pooled if self.protocol else unscored.with_habits(self.run, pooled, self.sequences)
        by_seed = {one.label: one.by_seed for one in self.estimates.ranking.results}
        return pooled.assign(
            HOTA=[by_seed[label][seed] for label, seed in pooled[["tracker", "seed"]].to_numpy()]
        )

    @cached_property
    def _ranked_jobs(self) -> pd.DataFrame:
        if self.estimates is None:
            return self.jobs if self.protocol else unscored.with_habits(self.run, self.jobs, self.sequences)
        names = self.jobs[list(JobName._fields)].to_numpy()
        return self.jobs.assign(HOTA=[self.estimates.by_job[JobName(*name)] for name in names])

    def _thinning(self) -> str:
        """Which of the detections the trackers got."""
        sources = [self.run.source(name) for name in self.sequences]
        choices, paces = {tuple(one.classes or ()) for one in sources}, {one.detect_every for one in sources}
        words = ""
        if any(choices):
            words += (
                f" of {listed(min(choices))}" if len(choices) == 1 else " of classes that differ by sequence"
            )
        if paces != {1}:
            words += f" on one frame in {' or '.join(map(str, sorted(paces)))}"
        return words

    def _footage_key(self, sequence: str) -> str:
        if sequence in self.run.labelled.truth:
            return str(self.run.manifest["inputs"][sequence]["frames"])
        truth = truth_file(self.run.path, sequence)
        return fingerprints.of_file(truth) if truth.is_file() else sequence

    def _summary(self, runs: pd.DataFrame) -> pd.DataFrame:
        """A row a tracker, best first: each measure's mean over seeds, and the margin of its interval."""
        names = [measure.name for measure in self.measures]
        values = runs[names].to_numpy(float)
        rows = []
        for label, seeds in runs.groupby("tracker", sort=False).indices.items():
            row: dict[str, Any] = {"tracker": label, "mode": runs["mode"].iat[seeds[0]], "seeds": len(seeds)}
            for name, column in zip(names, values[seeds].T, strict=True):
                found = estimate(column[~np.isnan(column)].tolist())
                row |= {
                    name: found.mean,
                    f"{name}_margin": np.nan if self.estimates else found.margin or np.nan,
                }
            rows.append(row)
        table = pd.DataFrame(
            rows, columns=["tracker", "mode", "seeds", *names, *(f"{n}_margin" for n in names)]
        )
        if self.metric is not None:
            table = table.sort_values(self.metric, ascending=False, kind="stable", ignore_index=True)
            table.insert(0, "rank", table[self.metric].rank(method="min", ascending=False).astype(int))
        return table


def leaderboards(run: StoredRun) -> pd.DataFrame:
    """Every group's leaderboard in one table, with the ranking measure's margin and the terms of each row."""
    tables = []
    for group in groups_of(run):
        board = group.leaderboard.drop(columns=[f"{one.name}_margin" for one in group.measures])
        if group.metric:
            margin = f"{group.metric}_margin"
            board.insert(list(board).index(group.metric) + 1, margin, group.leaderboard[margin])
        rules = group.jobs["rules"].iat[0]
        if any(run.set_of.values()):
            board.insert(0, "set", group.set_name)
        tables.append(board.assign(start=group.start, protocol=group.protocol, rules=rules))
    return pd.concat(tables).convert_dtypes() if tables else pd.DataFrame(columns=["rank", "tracker"])


def groups_of(run: StoredRun) -> list[Group]:
    """The groups that have a finished job: scored ones first, and otherwise in the config's order."""
    by_terms = run.metrics.groupby(["start", "protocol", "set"])
    found = [Group(run, start, protocol, jobs, name) for (start, protocol, name), jobs in by_terms]
    return sorted(found, key=lambda group: (not group.protocol, run.sequences.index(group.sequences[0])))
