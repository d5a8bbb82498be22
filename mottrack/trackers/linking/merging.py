"""Merging of tracks by appearance and motion (Zhang and Zhou 2017, section 3.2)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import box_sizes, from_states, to_states
from mottrack.trackers.evidence import kalman
from mottrack.trackers.evidence.motion import WALKERS
from mottrack.trackers.linking.embeddings import Metric, embedding_noise, trust, unit_vectors
from mottrack.trackers.linking.fragment import SAMPLES_A_SECOND, Fragment, chains
from mottrack.trackers.linking.history import SceneHistory
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.reidentification import EndViews
from mottrack.trackers.linking.timeline import TimeAxis

# These bring the two parts of eq. 8 to the scale of the paper's threshold, 1.2.
_APPEARANCE_SCALE = 0.95
_MOTION_SCALE = 0.055
_PER_LIKENESS, _PER_UNLIKENESS = 0.15, 0.3  # of re-identification embeddings

_NO_OPINION = 0.74  # between one target's 1 − cos and that of two
_END_SECONDS = 3
_MOST_SAMPLES = 20_000
_SHARED_VOTES = 0.15  # with less in common, a few stray boxes would let a person go on as a car

_HEADING_SECONDS = 2.0
_SPEED_MARGIN = 0.5  # the filters' margin is for single swerves, which even out over a gap
_END_NOISE = np.square([0.055, 0.03, 0.14, 0.075])  # a track breaks where its boxes are at their worst
# Whatever hid a target may also have turned it aside, by this variance a second.
_DETOUR = np.square([0.2, 0.2, 0.0, 0.0])
_REST_DOUBT = 0.05  # box sizes²; a short fragment cannot show that it rests
_LEAST_CONFIDENCE = 0.02


def merge_fragments(
    fragments: Mapping[int, Fragment], history: SceneHistory, axis: TimeAxis, params: LinkParams
) -> dict[int, Fragment]:
    """Join the most similar ends and starts first. A merged fragment keeps the id of its earliest part."""
    names = sorted(fragments, key=lambda name: fragments[name].frames[0])
    ordered = [fragments[name] for name in names]
    joined = chains(list(_offers(ordered, history, axis, params)), len(ordered))
    return {names[chain[0]]: Fragment.join([ordered[index] for index in chain]) for chain in joined}


def _offers(
    fragments: list[Fragment], history: SceneHistory, axis: TimeAxis, params: LinkParams
) -> Iterator[tuple[float, int, int]]:
    """(S, earlier, later) for each pair of neighbours in time and space whose S is below δs (eq. 8)."""
    by_motion = MotionSimilarity(fragments, history, axis, params)
    starts, ends = by_motion.starts, by_motion.ends
    start_embeddings, end_embeddings, trusted = _end_embeddings(fragments, params.learn_appearance)
    inside_start, inside_end = history.away_from_border(starts.boxes), history.away_from_border(ends.boxes)
    votes = [fragment.votes() for fragment in fragments]
    views = EndViews(fragments, history) if history.scene.reid.are_trusted else None
    longest = params.merge_seconds * axis.fps + axis.stride - 1
    for earlier, tick in enumerate(ends.ticks):
        later = np.arange(*np.searchsorted(starts.ticks, [tick, tick + longest], "right"))
        seconds = (starts.ticks[later] - tick) / axis.fps
        if not len(later):
            continue
        motion, distance = by_motion.dissimilarity(earlier, later)
        embeddings = ((start_embeddings[later] - end_embeddings[earlier]) ** 2).sum(axis=1) / 2
        at_border = 1 - (inside_end[earlier] + inside_start[later]) / 2
        total = (
            _APPEARANCE_SCALE * (trusted * embeddings + (1 - trusted) * _NO_OPINION)
            + _MOTION_SCALE * motion
            + params.merge_border * at_border * np.minimum(seconds, 1)
        )
        # Likeness widens the threshold but leaves the order, or a join would skip a half-hidden fragment.
        # At the border it does not, since the target may have left and returned.
        likeness = np.zeros(len(later)) if views is None else views.likeness(earlier, later)
        total -= _PER_UNLIKENESS * np.minimum(likeness, 0)
        threshold = params.merge_threshold + _PER_LIKENESS * np.clip(likeness, 0, 1 - at_border)
        for index in np.flatnonzero((total < threshold) & (distance <= params.merge_distance)):
            if _may_be_one_class(votes[earlier], votes[later[index]]):
                yield float(total[index]), earlier, int(later[index])


def _may_be_one_class(votes: dict[int, float], others: dict[int, float]) -> bool:
    shared = sum(min(share, others.get(name, 0.0)) for name, share in votes.items())
    return not votes or not others or shared >= _SHARED_VOTES


def _end_embeddings(fragments: list[Fragment], learn: bool) -> tuple[Floats, Floats, float]:
    """Each fragment's embedding at its start and at its end, and how far embeddings can be trusted."""
    counts = [len(fragment.descriptions) for fragment in fragments]
    if not all(counts):
        return np.zeros((len(fragments), 1)), np.zeros((len(fragments), 1)), 0.0
    share = min(1.0, _MOST_SAMPLES / sum(counts))
    samples = [fragment.descriptions[: 1 + int(share * len(fragment.descriptions))] for fragment in fragments]
    groups = np.repeat(np.arange(len(fragments)), [len(sample) for sample in samples])
    metric = Metric.fit(np.concatenate(samples), groups, learn)
    if not learn:
        first, last = (
            metric.embed(np.array([one.descriptions[end] for one in fragments])) for end in (0, -1)
        )
        return first, last, 1.0
    count = _END_SECONDS * SAMPLES_A_SECOND
    first, last = (
        unit_vectors(
            np.array(
                [
                    (one.visibility[rows] ** 2 + 1e-3) @ metric.embed(one.descriptions[rows])
                    for one in fragments
                ]
            )
        )
        for rows in (slice(count), slice(-count, None))
    )
    embeddings = metric.embed(np.concatenate(samples))
    noise = embedding_noise(embeddings[:-1], embeddings[1:], 1.0 * (groups[:-1] == groups[1:]))
    return first, last, trust(noise)


class Ends(NamedTuple):
    """The starts or the ends of all fragments. `rates` point out of the fragment, and are in box sizes.

    `mobility` is how fast the box strayed from its mean near this end, squared, as a share of the scene's.
    """

    frames: Ints
    ticks: Floats
    boxes: Floats
    rates: Floats
    covariances: Floats
    scales: Floats
    mobility: Floats


class MotionSimilarity:
    """How well one fragment's motion leads to the start of another (eq. 9).

    The two Gaussians are those of the scene's Kalman filter, so they widen with the gap.
    """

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
        mobility = np.minimum(np.maximum(self.ends.mobility[own], self.starts.mobility[later]), 1)
        ahead = self._fit(self.ends, own, end, gaps, mobility, start, self.starts.covariances[later])
        back = self._fit(self.starts, later, start, gaps, mobility, end, self.ends.covariances[own])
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
        mobility = (travel + _REST_DOUBT) / (self._speed * seconds**2 + _REST_DOUBT)
        return frame, tick, box, mean[:, 1], covariance, surprise**0.5, mobility

    def _fit(
        self,
        ends: Ends,
        rows: Ints,
        states: Floats,
        gaps: Floats,
        mobility: Floats,
        goals: Floats,
        covariances: Floats,
    ) -> Floats:
        """The log likelihood of each goal, from an end at this state."""
        means, fits = np.stack([states, ends.rates[rows]], axis=-1), np.empty(len(rows))
        means[:, :2, 1] *= box_sizes(states)[:, None]
        noises = covariances[..., 0] + _END_NOISE + np.outer(mobility * gaps / self._axis.fps, _DETOUR)
        steps, footing = self._follower.steps[self._axis.in_subticks(gaps)], self._follower.footing
        means[..., 1] *= mobility[:, None]
        kalman.fit_across(
            means,
            ends.covariances[rows] * mobility[:, None, None],
            ends.scales[rows] * mobility,
            steps,
            goals,
            noises,
            footing,
            fits,
        )
        return fits
