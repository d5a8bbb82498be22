"""Trajectories and timelines as the shapes that the page draws, each within a given amount of detail."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mottrack.core.arrays import Array
from mottrack.core.boxes import centres
from mottrack.core.opencv import cv2
from mottrack.core.tracks import Tracks
from mottrack.report.attempt import Attempt, spans_of
from mottrack.report.unscored.habits import TrackerHabits

CANVAS = 1000
_PATH_COST = 16  # a path's markup, in points
_BRUSH = 0.1
_MOST_FOLLOWED = 6
_MOST_ROWS = 40
_MOST_MARKS = 60


@dataclass(frozen=True)
class Trajectories:
    """SVG path data by id, on a canvas `CANVAS` wide. `count` includes the tracks that were left out.

    `targets` are, by id, the true targets that the track followed. `starts` and `ends` are points.
    """

    title: str
    paths: dict[int, str]
    count: int
    targets: dict[int, list[int]]
    starts: list[list[int]] = field(default_factory=list)
    ends: list[list[int]] = field(default_factory=list)


def true_trajectories(truth: Tracks, width: float, most_points: int) -> Trajectories:
    paths = _paths(truth, width, most_points)
    return Trajectories("Ground truth", paths, len(np.unique(truth.ids)), {one: [one] for one in paths})


def trajectories(attempt: Attempt, width: float, most_points: int) -> Trajectories:
    paths = _paths(attempt.tracks, width, most_points)
    targets = {} if attempt.truth is None else _followed(attempt.spans)
    return Trajectories(attempt.tracker, paths, len(np.unique(attempt.tracks.ids)), targets)


def marked(drawing: Trajectories, habits: TrackerHabits, width: float) -> Trajectories:
    """With the places where tracks start and end in mid-image."""
    if habits.starts is None or habits.ends is None:
        return drawing
    starts, ends = (
        (centres(boxes[:_MOST_MARKS]) * CANVAS / width).astype(int).tolist()
        for boxes in (habits.starts, habits.ends)
    )
    return replace(drawing, starts=starts, ends=ends)


def _followed(spans: pd.DataFrame) -> dict[int, list[int]]:
    """Each id's targets, but for those that it only brushed."""
    held = spans.groupby(["id", "target"], as_index=False)["frames"].sum()
    held = held[held["frames"] >= _BRUSH * held.groupby("id")["frames"].transform("max")]
    return held.groupby("id").head(_MOST_FOLLOWED).groupby("id")["target"].agg(list).to_dict()


def _paths(tracks: Tracks, width: float, most_points: int) -> dict[int, str]:
    """The longest tracks, simplified until they fit."""
    ids, lengths = np.unique(tracks.ids, return_counts=True)
    longest = ids[np.argsort(-lengths, kind="stable")[: most_points // (2 * _PATH_COST)]]
    lines = {
        track_id: np.clip(centres(track.boxes) * CANVAS / width, -CANVAS, 9 * CANVAS).astype(np.int32)
        for track_id, track in tracks.select(np.isin(tracks.ids, longest)).by_id()
    }
    tolerance = 1.0
    while True:
        simple = {
            track_id: cv2.approxPolyDP(line, tolerance, False)[:, 0] for track_id, line in lines.items()
        }
        if sum(len(line) + _PATH_COST for line in simple.values()) <= most_points:
            return {track_id: _path(line) for track_id, line in simple.items()}
        tolerance *= 2


def _path(line: Array) -> str:
    """Steps are shorter than positions. A lone point gets a step of nothing, which draws a dot."""
    steps = np.diff(line, axis=0).ravel().tolist() or [0, 0]
    return f"M{line[0, 0]} {line[0, 1]}l{' '.join(map(str, steps))}"


@dataclass(frozen=True)
class TimelineRows:
    """What the timelines of a sequence share: rows for its longest-lived targets, and the frames."""

    of_target: dict[int, int]
    targets: int
    first: int
    last: int

    def place(self, frame: float) -> float:
        """Where a frame begins, in percent of the width."""
        return round(100 * min(max((frame - self.first) / (self.last - self.first + 1), 0), 1), 2)

    @property
    def ticks(self) -> list[int]:
        length = self.last - self.first + 1
        power = 10 ** max(math.floor(math.log10(length / 6)), 0)
        step = next(power * factor for factor in (1, 2, 5, 10) if length / (power * factor) <= 6)
        return [
            frame
            for frame in range(self.first // step * step + step, self.last, step)
            if self.place(frame) < 97
        ]


def timeline_rows(truth: Tracks) -> TimelineRows:
    ids, first_rows, lengths = np.unique(truth.ids, return_index=True, return_counts=True)
    longest = np.argsort(-lengths, kind="stable")[:_MOST_ROWS]
    shown = truth.ids[np.sort(first_rows[longest])].tolist()
    of_target = {target: row for row, target in enumerate(shown)}
    return TimelineRows(of_target, len(ids), int(truth.frames[0]), int(truth.frames[-1]))


@dataclass(frozen=True)
class TimelineDrawing:
    """`spans` rest on every `step`-th frame. `switches` may leave some of the `switch_count` out."""

    tracker: str
    seed: int
    spans: list[dict]
    switches: list[dict]
    step: int
    switch_count: int
    missed_share: float


def timeline(attempt: Attempt, rows: TimelineRows, most_spans: int) -> TimelineDrawing:
    events = attempt.events[attempt.events["truth_id"].isin(list(rows.of_target))]
    spans, step = attempt.spans[attempt.spans["target"].isin(list(rows.of_target))], 1
    while len(spans) > max(most_spans, _MOST_ROWS):
        step *= 2
        spans = spans_of(events, step)
    spans = spans.assign(labelled=spans.index.isin(spans.groupby(["target", "id"])["frames"].idxmax()))
    switches = events.loc[events["kind"] == "switch", ["frame", "truth_id"]]
    kinds = attempt.events["kind"].value_counts()
    return TimelineDrawing(
        attempt.tracker,
        attempt.seed,
        spans.to_dict("records"),
        _spread(switches, most_spans // 3).to_dict("records"),
        step,
        kinds.get("switch", 0),
        kinds.get("miss", 0) / (kinds.get("miss", 0) + kinds.get("match", 0)),
    )


def _spread(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows.iloc[:: max(1, math.ceil(len(rows) / most))]
