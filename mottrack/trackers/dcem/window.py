"""What is known of one stretch of footage before any trajectory is drawn."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.dcem import calibration
from mottrack.trackers.dcem.calibration import probability
from mottrack.trackers.dcem.params import DcemParams
from mottrack.trackers.linking.looks import Metric, flicker, share_in_view
from mottrack.trackers.linking.motion import Motion
from mottrack.trackers.linking.spline import to_states
from mottrack.trackers.linking.view import View

_EDGE_SECONDS = 0.5
_STEADY_OVERLAP = 0.5
_TYPICAL_RECALL = 0.9


@dataclass(frozen=True)
class Sighting:
    """One frame's detections. `first_row` counts the detections of all frames before."""

    number: int
    first_row: int
    boxes: Floats
    scores: Floats
    chains: Ints
    overlaps: Floats
    descriptions: Floats | None


class Window:
    """The detections of consecutive sightings, a row each, in the steady view and with frames from 0."""

    def __init__(self, sightings: list[Sighting], view: View, params: DcemParams) -> None:
        self.fps = view.fps
        self.origin, self.first_row = sightings[0].number, sightings[0].first_row
        self.length = sightings[-1].number - self.origin + 1
        self.frames = np.concatenate([np.full(len(one.boxes), one.number - self.origin) for one in sightings])
        self.starts = np.searchsorted(self.frames, np.arange(self.length + 1))
        self.boxes = np.concatenate([one.boxes for one in sightings])
        self.chains = np.concatenate([one.chains for one in sightings])
        self.successors = _successors(self.chains)

        steady = view.path.to_steady(self.boxes, self.frames + self.origin, self.origin)
        self.states = to_states(steady)
        self.corners = np.column_stack([steady[:, :2], steady[:, :2] + steady[:, 2:]])
        self.confidence, self.doubling = self._calibrate(sightings, view, params)
        self.clarity = self.confidence * np.concatenate([share_in_view(one.boxes) for one in sightings])

        inside, edge = view.away_from_border(self.boxes), _EDGE_SECONDS * self.fps
        self.unlikely_start = inside * np.minimum(1, self.frames / edge)
        self.unlikely_end = inside * np.minimum(1, (self.length - 1 - self.frames) / edge)

        self.motion, self.recall = Motion(), 1.0
        if params.adapt:
            self.motion = Motion.measure(self.chains, self.frames, self.states, self.fps)
            found_again = np.average(self.successors >= 0, weights=self.confidence**4)
            self.recall = float(np.clip(found_again / _TYPICAL_RECALL, 0.3, 1))
        self.descriptions = _descriptions(sightings)
        self.looks, self.flicker = self._embed(params.learn_appearance)

    def __len__(self) -> int:
        return len(self.frames)

    def frames_in(self, seconds: float) -> int:
        """A duration as a whole number of frames, at least one."""
        return max(1, round(seconds * self.fps))

    def _calibrate(self, sightings: list[Sighting], view: View, params: DcemParams) -> tuple[Floats, float]:
        """The confidence c of each detection, and how prone the detector is to double boxes."""
        expected = np.concatenate([one.overlaps for one in sightings]) > _STEADY_OVERLAP
        steady = expected & (self.successors >= 0) & expected[self.successors]
        scores = np.concatenate([one.scores for one in sightings])
        if self.length < self.fps:  # under a second has no long chains to learn from
            odds = calibration.score_odds(scores, steady)
        else:
            odds = calibration.chain_odds(scores, steady, self.chains)
        strengths = calibration.chain_strengths(probability(odds), self.chains)
        frames = [slice(*limits) for limits in pairwise(np.unique(self.starts))]
        overshadowed = np.concatenate(
            [calibration.overshadowing(self.boxes[rows], strengths[rows]) for rows in frames]
        )
        proneness = calibration.doubling(overshadowed, steady) if params.adapt else 1.0
        if params.size_prior:
            odds *= calibration.size_odds(self.boxes, probability(odds), view.size)
        if params.doubt_doubles:
            odds *= calibration.double_odds(overshadowed, proneness)
        return probability(odds), proneness

    def _embed(self, learn: bool) -> tuple[Floats | None, float]:
        """Each detection's look, and how much looks change from one frame to the next."""
        if self.descriptions is None:
            return None, 1.0
        looks = Metric.fit(self.descriptions, self.chains, learn).looks(self.descriptions)
        rows = np.flatnonzero(self.successors >= 0)
        return looks, flicker(looks[rows], looks[self.successors[rows]], self.clarity[rows])


def _successors(chains: Ints) -> Ints:
    """The row that continues each row's chain, or -1."""
    order = np.argsort(chains, kind="stable")
    linked = chains[order[1:]] == chains[order[:-1]]
    successors = np.full(len(chains), -1)
    successors[order[:-1][linked]] = order[1:][linked]
    return successors


def _descriptions(sightings: list[Sighting]) -> Floats | None:
    """A row for each detection, if all of them have one."""
    if any(one.descriptions is None and len(one.boxes) for one in sightings):
        return None
    return np.concatenate([one.descriptions for one in sightings if one.descriptions is not None])
