"""How well one fragment's motion leads to the start of another (eq. 9)."""

from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import box_sizes, from_states, to_states
from mottrack.trackers.evidence import kalman
from mottrack.trackers.evidence.motion import WALKERS
from mottrack.trackers.linking.fragment import Fragment
from mottrack.trackers.linking.history import SceneHistory
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.timeline import TimeAxis

_HEADING_SECONDS = 2.0
_SPEED_MARGIN = 0.5  # the filters' margin is for single swerves, which even out over a gap
_END_NOISE = np.square([0.055, 0.03, 0.14, 0.075])  # a track breaks where its boxes are at their worst
# Whatever hid a target may also have turned it aside, by this variance a second.
_DETOUR = np.square([0.2, 0.2, 0.0, 0.0])
_REST_DOUBT = 0.05  # box sizes²; a short fragment cannot show that it rests
_LEAST_CONFIDENCE = 0.02


class Ends(NamedTuple):
    """The starts or the ends of all fragments. `rates` point out of the fragment, and are in box sizes.

    `unrest` is how fast the box strayed from its mean near this end, squared, as a share of the scene's.
    """

    frames: Ints
    ticks: Floats
    boxes: Floats
    rates: Floats
    covariances: Floats
    scales: Floats
    unrest: Floats


class Joins:
    """The two Gaussians of eq. 9 are those of the scene's Kalman filter, so they widen with the gap."""

    def __init__(
        self, fragments: list[Fragment], history: SceneHistory, axis: TimeAxis, params: LinkParams
    ) -> None:
        self._history, self._axis = history, axis
        dynamics = kalman.Dynamics.of(history.scene.motion if params.adapt else WALKERS, _SPEED_MARGIN)
        self._speed = dynamics.speed[:2].sum()
        longest = max(params.merge_seconds, _HEADING_SECONDS) * axis.fps + axis.stride
        self._follower = axis.follower(dynamics, axis.pace, longest)
        self.starts, self.ends = (
            Ends(*map(np.array, zip(*(self._end(fragment, way) for fragment in fragments), strict=True)))
            for way in (-1, 1)
        )

    def dissimilarity(self, earlier: int, later: Ints) -> tuple[Floats, Floats]:
        """S_motion of one end to several starts, and their distances in box sizes."""
        own, frame = np.full(len(later), earlier), self.ends.frames[earlier]
        end = to_states(self.ends.boxes[own])
        start = to_states(
            self._history.path.to_steady(self.starts.boxes[later], self.starts.frames[later], frame)
        )
        gaps = self.starts.ticks[later] - self.ends.ticks[earlier]
        # A target that rests on both sides of the gap has hardly dashed about within it.
        unrest = np.minimum(np.maximum(self.ends.unrest[own], self.starts.unrest[later]), 1)
        ahead = self._fit(self.ends, own, end, gaps, unrest, start, self.starts.covariances[later])
        back = self._fit(self.starts, later, start, gaps, unrest, end, self.ends.covariances[own])
        distances = 2 * np.hypot(*(start - end)[:, :2].T) / (box_sizes(end) + box_sizes(start))
        return self._history.scene.habits.absence_doubt - (ahead + back) / 2, distances

    def _end(self, fragment: Fragment, way: int) -> tuple[int, float, Floats, Floats, Floats, float, float]:
        """Filter towards the start (`way` -1) or the end (1)."""
        path, frame = self._history.path, fragment.frames[-1 if way > 0 else 0]
        ticks = self._axis.ticks(fragment.frames)
        tick = ticks[-1 if way > 0 else 0]
        near = np.abs(ticks - tick) <= _HEADING_SECONDS * self._axis.fps
        frames, factors = fragment.frames[near], 1 / np.maximum(fragment.confidence[near], _LEAST_CONFIDENCE)
        states = to_states(path.to_steady(fragment.boxes[near], frames, frames[0]))
        mean, covariance, surprise, _ = self._follower.follow(
            np.arange(len(frames))[::way].copy(), self._axis.in_subticks(ticks[near]), states, factors
        )
        mean[:2, 1] /= box_sizes(mean[:, 0])
        box = path.to_image(from_states(mean[None, :, 0]), np.array([frame]), frames[0])[0]
        seconds = np.ptp(ticks[near]) / self._axis.fps
        # A steady speed v spreads the places over a time t with the variance v² t² / 12.
        travel = 12 * states[:, :2].var(axis=0).sum() / box_sizes(states[-1]) ** 2
        unrest = (travel + _REST_DOUBT) / (self._speed * seconds**2 + _REST_DOUBT)
        return frame, tick, box, mean[:, 1], covariance, surprise**0.5, unrest

    def _fit(
        self,
        ends: Ends,
        rows: Ints,
        states: Floats,
        gaps: Floats,
        unrest: Floats,
        goals: Floats,
        covariances: Floats,
    ) -> Floats:
        """The log likelihood of each goal, from an end at this state."""
        means, fits = np.stack([states, ends.rates[rows]], axis=-1), np.empty(len(rows))
        means[:, :2, 1] *= box_sizes(states)[:, None]
        noises = covariances[..., 0] + _END_NOISE + np.outer(unrest * gaps / self._axis.fps, _DETOUR)
        steps, footing = self._follower.steps[self._axis.in_subticks(gaps)], self._follower.footing
        means[..., 1] *= unrest[:, None]
        kalman.fit_across(
            means,
            ends.covariances[rows] * unrest[:, None, None],
            ends.scales[rows] * unrest,
            steps,
            goals,
            noises,
            footing,
            fits,
        )
        return fits
