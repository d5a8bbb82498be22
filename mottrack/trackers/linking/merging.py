"""Merging of tracks by appearance and motion (Zhang and Zhou 2017, section 3.2)."""

from collections.abc import Iterator, Mapping

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.linking.embeddings import Metric, flicker, trust, unit_vectors
from mottrack.trackers.linking.ends import Joins
from mottrack.trackers.linking.fragment import SAMPLES_A_SECOND, Fragment
from mottrack.trackers.linking.history import SceneHistory
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.recall import EndViews, chains
from mottrack.trackers.linking.timeline import TimeAxis

# These bring the two parts of eq. 8 to the scale of the paper's threshold, 1.2.
_APPEARANCE_SCALE = 0.95
_MOTION_SCALE = 0.055
_PER_LIKENESS, _PER_UNLIKENESS = 0.15, 0.3  # of re-identification embeddings

_NO_OPINION = 0.74  # between one target's 1 − cos and that of two
_END_SECONDS = 3
_MOST_SAMPLES = 20_000
_SHARED_VOTES = 0.15  # with less in common, a few stray boxes would let a person go on as a car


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
    joins = Joins(fragments, history, axis, params)
    starts, ends = joins.starts, joins.ends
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
        motion, distance = joins.dissimilarity(earlier, later)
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
    return first, last, trust(flicker(embeddings[:-1], embeddings[1:], 1.0 * (groups[:-1] == groups[1:])))
