"""A finished comparison, from Python: tables, plots and the notebook display."""

from __future__ import annotations

from functools import cached_property
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.experiment.statistics import Difference, difference
from mottrack.experiment.storage.store import StoredRun
from mottrack.report import page, plots
from mottrack.report.attempt import Attempt, attempts_on, first_seeds, scene_size
from mottrack.report.groups import Group, groups_of
from mottrack.report.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mottrack.experiment.config import AnyConfig


class Run:
    """The results in a run folder. Where a `seed` is not given, the tracker's first is used.

    Sequences of different sets, protocols or start modes are never ranked together. In a run that has
    several such groups, name the `set` or any `sequence` of the one you mean.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._stored = StoredRun(path)
        self.path: Path = self._stored.path
        self.trackers: list[str] = list(self._stored.labels)
        self.sequences: list[str] = list(self._stored.sequences)
        self.sets: list[str] = list(dict.fromkeys(filter(None, self._stored.set_of.values())))

    @property
    def metrics(self) -> pd.DataFrame:
        """A row for each tracker, sequence and seed, as in metrics.csv."""
        return self._stored.metrics.copy()

    @property
    def pooled(self) -> pd.DataFrame:
        """A row for each tracker and seed, pooled by counts over the sequences of a group."""
        return self._stored.pooled.copy()

    @property
    def failures(self) -> pd.DataFrame:
        """The jobs that failed, each with its cause."""
        columns = ["tracker", "sequence", "seed", "cause", "trace"]
        return pd.DataFrame(map(vars, self._stored.failures), columns=columns)

    @property
    def notes(self) -> list[str]:
        """What the trackers and the footage had to tell."""
        return list(self._stored.notes)

    def leaderboard(self, *, sequence: str | None = None, set: str | None = None) -> pd.DataFrame:
        """A row a tracker, best first: means over seeds, and in `…_margin` half their 95 % intervals."""
        return self._group(sequence, set).leaderboard.copy()

    def verdict(self, *, sequence: str | None = None, set: str | None = None) -> Verdict:
        """Which tracker leads, and whether the data supports that."""
        return self._group(sequence, set).verdict

    def differences(self, *, sequence: str | None = None, set: str | None = None) -> pd.DataFrame:
        """Each tracker's lead over each one below it, with 95 % intervals over seeds and over sequences."""
        group = self._group(sequence, set)
        rows = [_difference_row(difference(*pair), group) for pair in combinations(group.results, 2)]
        return pd.DataFrame(rows, columns=_DIFFERENCE_COLUMNS).astype(
            dict.fromkeys(_DIFFERENCE_COLUMNS[2:6], float)
        )

    def tracks(self, tracker: str, sequence: str, *, seed: int | None = None) -> Tracks:
        return self._attempt(tracker, sequence, seed).tracks

    def truth(self, sequence: str) -> Tracks | None:
        return self._stored.truth(sequence)

    def events(self, tracker: str, sequence: str, *, seed: int | None = None) -> pd.DataFrame:
        """Every match, switch, fragment, miss and false positive, with its frame, ids and boxes."""
        return self._attempt(tracker, sequence, seed).events

    def plot_speed(self, *, sequence: str | None = None, set: str | None = None) -> Figure:
        """Accuracy against time a frame."""
        group = self._group(sequence, set)
        if group.metric is None or not (group.leaderboard["ms_per_frame"] > 0).any():
            raise InputError("accuracy against speed needs a tracker that was both scored and timed")
        return plots.plot_speed(group.leaderboard, group.metric)

    def plot_trajectories(self, sequence: str, *, trackers: list[str] | None = None) -> Figure:
        """The true paths beside each tracker's."""
        attempts = self._attempts(sequence, trackers)
        panels = [] if (targets := attempts[0].targets) is None else [("Ground truth", targets)]
        panels += [(one.tracker, one.tracks) for one in attempts]
        size = self._stored.manifest["sequences"][sequence]["size"]
        return plots.plot_trajectories(panels, scene_size(attempts, size))

    def plot_timeline(self, tracker: str, sequence: str, *, seed: int | None = None) -> Figure:
        """A row for each true target, coloured by the id that followed it."""
        attempt = self._attempt(tracker, sequence, seed)
        switches = attempt.events[attempt.events["kind"] == "switch"]
        return plots.plot_timeline(attempt.spans, switches, f"{tracker} on {sequence}")

    def plot_curves(
        self, sequence: str, *, kind: str = "success", trackers: list[str] | None = None
    ) -> Figure:
        """Each tracker's 'success', 'precision' or 'rms' curve."""
        return plots.plot_curves(
            {one.tracker: one.curve(kind) for one in self._attempts(sequence, trackers)}, kind
        )

    def write_report(self, path: str | PathLike[str] | None = None) -> Path:
        """Build the page again: report.html in the run's folder, unless `path` names another file."""
        return page.write_report(self._stored, None if path is None else Path(path).expanduser())

    @cached_property
    def _groups(self) -> list[Group]:
        return groups_of(self._stored)

    def _group(self, sequence: str | None, set_name: str | None = None) -> Group:
        if set_name is not None and set_name not in self.sets:
            raise InputError(unknown_name("set", set_name, self.sets))
        if sequence is not None and sequence not in self.sequences:
            raise InputError(unknown_name("sequence", sequence, self.sequences))
        if sequence is not None and set_name not in (None, self._stored.set_of[sequence]):
            raise InputError(f"the sequence '{sequence}' is not in the set '{set_name}'")
        groups = [group for group in self._groups if sequence is None or sequence in group.sequences]
        groups = [group for group in groups if set_name in (None, group.set_name)]
        groups = [group for group in groups if group.metric] or groups
        if not groups:
            place = sequence or set_name
            raise InputError(f"no job {f'on {place!r}' if place else 'of this run'} has a result", self.path)
        if len(groups) > 1:
            if [group.set_name for group in groups] == self.sets:
                raise InputError(f"this run ranks each set apart; choose one with set= from {self.sets}")
            choices = " or ".join(f"sequence={group.sequences[0]!r} ({group.terms})" for group in groups)
            raise InputError(f"this run has {len(groups)} separate rankings; choose one with {choices}")
        return groups[0]

    def _attempt(self, tracker: str, sequence: str, seed: int | None) -> Attempt:
        group = self._group(sequence)
        seed = first_seeds(group, sequence).get(tracker, 0) if seed is None else seed
        return attempts_on(group, sequence, [(tracker, seed)])[0]

    def _attempts(self, sequence: str, trackers: list[str] | None) -> list[Attempt]:
        group = self._group(sequence)
        seeds = first_seeds(group, sequence)
        labels = [trackers] if isinstance(trackers, str) else trackers or list(seeds)
        return attempts_on(group, sequence, [(label, seeds.get(label, 0)) for label in labels])

    def _repr_html_(self) -> str:
        return page.notebook_summary(self._stored, self._groups)

    def __repr__(self) -> str:
        return f"Run('{self.path}')"


_DIFFERENCE_COLUMNS = [
    "tracker",
    "rival",
    "lead",
    "lead_margin",
    "mean_lead",
    "mean_lead_margin",
    "sequences_won",
]


def _difference_row(gap: Difference, group: Group) -> list[Any]:
    pooled, mean = gap.over_seeds, gap.over_sequences
    margin = group.estimates.ranking.gap(gap.tracker, gap.rival).margin if group.estimates else pooled.margin
    return [gap.tracker, gap.rival, pooled.mean, margin, mean.mean, mean.margin, gap.sequences_won]


def load_run(path: str | PathLike[str]) -> Run:
    """Open the folder that `mottrack run` wrote. Nothing is tracked again."""
    return Run(path)


def run(
    config: AnyConfig = None,
    *,
    output: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Run:
    """Run a config (a YAML file, a dict, or by default the demo), and write its report."""
    from mottrack.experiment.runner import run_experiment

    stored = run_experiment(
        config, output=output, jobs=jobs, scheduler=scheduler, on_finish=page.write_report
    )
    return Run(stored.path)
