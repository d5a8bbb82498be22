"""One tracker's output on one sequence, laid beside the truth: events, spans and curves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.metrics.comparison import compare
from mottrack.metrics.curves import precision_curve, rms_curve, success_curve
from mottrack.metrics.events import event_table
from mottrack.report.groups import Group

CURVES = {"success": success_curve, "precision": precision_curve, "rms": rms_curve}


@dataclass(frozen=True, eq=False)
class Attempt:
    """`options` are those that the run was scored with."""

    tracker: str
    sequence: str
    seed: int
    tracks: Tracks
    truth: Tracks | None
    options: dict[str, Any]

    @cached_property
    def events(self) -> pd.DataFrame:
        return event_table(self._required_truth(), self.tracks, **self.options)

    @cached_property
    def spans(self) -> pd.DataFrame:
        return spans_of(self.events)

    def curve(self, kind: str) -> pd.Series:
        if kind not in CURVES:
            raise InputError(unknown_name("curve", kind, CURVES))
        return CURVES[kind](self._required_truth(), self.tracks, **self.options)

    @property
    def targets(self) -> Tracks | None:
        """The true boxes that are scored, or None if there are none."""
        if self.truth is None:
            return None
        comparisons = compare(self.truth, self.tracks, **self.options).values()
        return Tracks.concatenate(one.truth for one in comparisons) or None

    def _required_truth(self) -> Tracks:
        if self.truth is None:
            raise InputError(f"'{self.sequence}' has no ground truth to compare with")
        return self.truth


def attempts_on(group: Group, sequence: str, jobs: list[tuple[str, int]]) -> list[Attempt]:
    """Read the stored tracks of these (tracker, seed) pairs."""
    run = group.run
    truth = run.truth(sequence)
    options = run.evaluation(sequence) | {"start": group.start, "protocol": group.protocol}
    return [
        Attempt(label, sequence, seed, run.tracks(label, sequence, seed), truth, options)
        for label, seed in jobs
    ]


def first_seeds(group: Group, sequence: str) -> dict[str, int]:
    """Each tracker's lowest seed that has a result on the sequence, best tracker first."""
    seeds = group.jobs[group.jobs["sequence"] == sequence].groupby("tracker")["seed"].min()
    return {label: int(seeds[label]) for label in group.on_sequence(sequence)["tracker"]}


def spans_of(events: pd.DataFrame, step: int = 1) -> pd.DataFrame:
    """Each stretch of frames, `first` to `last`, in which one `id` followed a `target`, or none did.

    With a `step` above 1, each target's first frame in every `step` frames stands for them all.
    """
    rows = events[events["kind"].isin(["match", "miss"])].sort_values(["truth_id", "frame"])
    rows = rows.assign(slot=(rows["frame"] - 1) // step).drop_duplicates(["truth_id", "slot"])
    target, slot = rows["truth_id"].to_numpy(np.int64), rows["slot"].to_numpy()
    follower = pd.factorize(rows["result_id"])[0]
    begins = np.ones(len(rows), bool)
    begins[1:] = (np.diff(target) != 0) | (np.diff(slot) != 1) | (np.diff(follower) != 0)
    first, last = slot[begins] * step + 1, (slot[np.roll(begins, -1)] + 1) * step
    ids = rows["result_id"].array[begins]
    return pd.DataFrame(
        {"target": target[begins], "id": ids, "first": first, "last": last, "frames": last - first + 1}
    )


def scene_size(attempts: list[Attempt], stated: list[int] | None) -> tuple[float, float]:
    """The footage's (width, height), or where it states none, one that holds every box."""
    if stated:
        return stated[0], stated[1]
    boxes = Tracks.concatenate([attempts[0].truth or Tracks(), *(one.tracks for one in attempts)]).boxes
    width, height = (boxes[:, :2] + boxes[:, 2:]).max(axis=0, initial=1)
    return float(width), float(height)
