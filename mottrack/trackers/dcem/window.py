"""What is known of one stretch of footage before any trajectory is drawn."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import to_states
from mottrack.trackers.dcem.params import DcemParams
from mottrack.trackers.evidence.context import visibility
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.tracklets import STEADY_STEP
from mottrack.trackers.linking.embeddings import Metric, embedding_noise
from mottrack.trackers.linking.history import SceneHistory
from mottrack.trackers.linking.spline import NoiseLevels

_EDGE_SECONDS = 0.5
_TYPICAL_RECALL, _LEAST_RECALL = 0.9, 0.3
_TRACKLET_SHARE, _TRACK_SHARE = 0.4, 0.3  # of a detection's log odds
_EVEN_LOG_ODDS = 0.7  # false boxes come in runs, so one at even odds is worth less than a half
_MANY_DOUBLES = 0.12  # of all detections
_LEAST_DOUBLING = 0.15
_SUSPECT_NESTING = 0.5


class DetectorRun(NamedTuple):
    """One run of the detector, on the frame of this index.

    `first_row` counts the detections of all frames before. `forward` has each detection's track in the
    forward pass, or 0.
    """

    frame: int
    first_row: int
    seen: Observations
    forward: Ints


class TemporalWindow:
    """The detections of consecutive runs, a row each, in the steady view and with frames from 0.

    `ticks` has the time of each frame.
    """

    def __init__(self, runs: list[DetectorRun], history: SceneHistory, params: DcemParams) -> None:
        scene = history.scene
        self.axis = axis = history.axis(runs[0].frame, runs[-1].frame)
        self.fps, self.stride = axis.fps, axis.stride
        self.origin, self.first_row = runs[0].frame, runs[0].first_row
        self.length = runs[-1].frame - self.origin + 1
        self.ticks = axis.ticks(self.origin + np.arange(self.length))
        self.seen = seen = scene.in_hindsight(Observations.concatenate([run.seen for run in runs]))
        self.frames = seen.frames - self.origin
        self.starts = np.searchsorted(self.frames, np.arange(self.length + 1))
        self.forward = np.concatenate([run.forward for run in runs])
        self.successors = successors_of(seen.tracklets)

        steady = history.path.to_steady(seen.boxes, seen.frames, self.origin)
        self.states = to_states(steady)
        self.corners = np.column_stack([steady[:, :2], steady[:, :2] + steady[:, 2:]])
        self.confidence = _confidence(seen, self.forward) if params.calibrate else seen.confidence
        self.visibility = self.confidence
        if seen.embeddings is not None:
            self.visibility = self.visibility * np.concatenate(
                [visibility(seen.boxes[rows]) for rows in seen.by_frame()]
            )

        inside, edge = history.away_from_border(seen.boxes), _EDGE_SECONDS * self.fps
        ticks = self.ticks[self.frames]
        self.unlikely_start = inside * np.minimum(1, (ticks - self.ticks[0]) / edge)
        self.unlikely_end = inside * np.minimum(1, (self.ticks[-1] - ticks) / edge)

        self.motion, self.absence_doubt = scene.motion, scene.habits.absence_doubt
        self.noise_levels, self.recall, self.doubling = NoiseLevels(), 1 / self.stride, 1.0
        if params.adapt:
            self.noise_levels = NoiseLevels.of(scene.motion, axis.pace)
            found_again = np.average(self.successors >= 0, weights=self.confidence**4)
            self.recall *= float(np.clip(found_again / _TYPICAL_RECALL, _LEAST_RECALL, 1))
            self.doubling = _doubling(seen, self.successors)
        self.embeddings, self.embedding_noise = self._embed(params.learn_appearance)

    def __len__(self) -> int:
        return len(self.frames)

    def frames_in(self, seconds: float) -> int:
        """A duration as a whole number of frames, at least from one run of the detector to the next."""
        return max(self.stride, round(seconds * self.fps))

    def tracklets(self, rows: Ints, shortest: int) -> list[Ints]:
        """These rows by their tracklets, without those that have fewer than `shortest` of them."""
        return groups(self.seen.tracklets, rows, shortest)

    def _embed(self, learn: bool) -> tuple[Floats | None, float]:
        """Each detection's embedding, and how much embeddings change from one frame to the next."""
        embeddings = self.seen.embeddings
        if embeddings is None:
            return None, 1.0
        embeddings = Metric.fit(embeddings, self.seen.tracklets, learn).embed(embeddings)
        rows = np.flatnonzero(self.successors >= 0)
        before, after = embeddings[rows], embeddings[self.successors[rows]]
        return embeddings, embedding_noise(before, after, self.visibility[rows])


def groups(labels: Ints, rows: Ints, shortest: int) -> list[Ints]:
    """These rows by their labels, without the groups of fewer than `shortest`."""
    rows = rows[np.argsort(labels[rows], kind="stable")]
    edges = np.flatnonzero(np.diff(labels[rows], prepend=-1, append=-1))
    return [rows[low:high] for low, high in pairwise(edges.tolist()) if high - low >= shortest]


def successors_of(labels: Ints) -> Ints:
    """For each row, the next one with its label, or -1."""
    order = np.argsort(labels, kind="stable")
    linked = labels[order[1:]] == labels[order[:-1]]
    successors = np.full(len(labels), -1)
    successors[order[:-1][linked]] = order[1:][linked]
    return successors


def _confidence(seen: Observations, forward: Ints) -> Floats:
    """The c of the energy, from each detection's own log odds and the means of its tracklet and its track."""
    log_odds = seen.log_odds - _EVEN_LOG_ODDS
    for labels, share in (
        (seen.tracklets, _TRACKLET_SHARE),
        (np.where(forward > 0, forward, -seen.tracklets), _TRACK_SHARE),
    ):
        _, group, lengths = np.unique(labels, return_inverse=True, return_counts=True)
        log_odds += share * ((np.bincount(group, seen.log_odds) / lengths)[group] - seen.log_odds)
    return 1 / (1 + np.exp(-log_odds))


def _doubling(seen: Observations, successors: Ints) -> float:
    """From 0 to 1, how prone this detector is to put two boxes on one target.

    The second box on a target flickers, but that of a half-hidden neighbour is as steady as any other. So the
    shortfall in steady boxes among the nested ones counts the doubles.
    """
    short = seen.steps < STEADY_STEP
    steady, suspect = short & (successors >= 0) & short[successors], seen.nesting > _SUSPECT_NESTING
    usual = (np.count_nonzero(steady & ~suspect) + 1) / (np.count_nonzero(~suspect) + 1)
    doubles = np.count_nonzero(suspect) - np.count_nonzero(steady & suspect) / usual
    return float(np.clip(doubles / len(steady) / _MANY_DOUBLES, _LEAST_DOUBLING, 1))
