"""Targets that were given as start boxes, each beside the track that was meant to follow it."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.assignment import linear_sum_assignment
from mottrack.core.boxes import centres
from mottrack.core.tracks import Tracks
from mottrack.metrics.assignment import match_identities
from mottrack.metrics.comparison import Comparison, Counts, ratio

_IOU_STEPS = 1000


@dataclass(frozen=True)
class Estimates:
    """True boxes in frame order, each with its estimate. A `lost` estimate is left over from earlier."""

    frames: Ints
    truth: Floats
    result: Floats
    lost: Bools


def follow_targets(comparison: Comparison) -> Estimates:
    """Every frame of each target. Where its track has no box, it stays at its last, or at the start box."""
    truth, tracks = comparison.truth, dict(comparison.result.by_id())
    boxes, lost = np.empty_like(truth.boxes), np.ones(len(truth), bool)
    followers = _followers(comparison)
    for target, follower in followers.items():
        rows = np.flatnonzero(truth.ids == target)
        track = Tracks() if follower is None else tracks[follower]
        latest = np.searchsorted(track.frames, truth.frames[rows], side="right")
        boxes[rows] = np.vstack([truth.boxes[rows[:1]], track.boxes])[latest]
        lost[rows] = ~np.isin(truth.frames[rows], track.frames)
    given = np.isin(truth.ids, list(followers))
    return Estimates(truth.frames[given], truth.boxes[given], boxes[given], lost[given])


def count_cover(estimates: Estimates, result: Tracks) -> Counts:
    """Errors under the best assignment of each frame, which identical targets can swap ids without."""
    truth, held, reported = centres(estimates.truth), centres(estimates.result), centres(result.boxes)
    offsets, is_reported = np.empty_like(truth), np.empty(len(truth), bool)
    for frame in np.unique(estimates.frames):
        rows, columns = (
            slice(*np.searchsorted(one.frames, [frame, frame + 1])) for one in (estimates, result)
        )
        offered = np.vstack([reported[columns], held[rows][estimates.lost[rows]]])
        _, chosen = linear_sum_assignment(np.linalg.norm(truth[rows, None] - offered, axis=2))
        offsets[rows], is_reported[rows] = (
            offered[chosen] - truth[rows],
            chosen < columns.stop - columns.start,
        )
    uncovered = ~is_reported | (np.abs(offsets) > estimates.truth[:, 2:] / 2).any(axis=1)
    return {
        "assigned_distance": np.linalg.norm(offsets, axis=1).sum(),
        "uncovered": uncovered.sum(),
        "uncovered_at_end": uncovered[estimates.frames == estimates.frames.max(initial=0)].sum(),
    }


def summarise_cover(counts: Counts) -> dict[str, float]:
    """The mean error in pixels, and the true boxes without an estimate's centre in them."""
    return {
        "AssignedError": ratio(counts["assigned_distance"], counts["estimates"]),
        "Uncovered": counts["uncovered"],
        "UncoveredAtEnd": counts["uncovered_at_end"],
    }


def _followers(comparison: Comparison) -> dict[int, int | None]:
    """Each target's track id: the track that starts on it, else the one with its id, else the only one.

    The targets are those of the truth's first frame, and later ones on which a track starts at once.
    """
    truth, result, pairs = comparison.truth, comparison.result, comparison.overlaps
    truth_ids, truth_starts = np.unique(truth.ids, return_index=True)
    result_ids, result_starts = np.unique(result.ids, return_index=True)
    if len(truth_ids) == len(result_ids) == 1:
        return {int(truth_ids[0]): int(result_ids[0])}
    pairs = pairs.select(np.isin(pairs.truth, truth_starts) & np.isin(pairs.result, result_starts))
    same_id = truth.ids[pairs.truth] == result.ids[pairs.result]
    weights = np.ceil(pairs.similarity * _IOU_STEPS) + same_id  # the id settles ties
    indices = comparison.truth_ids.of_row[pairs.truth], comparison.result_ids.of_row[pairs.result]
    pairs = pairs.select(match_identities(*indices, weights))
    followers = dict(zip(truth.ids[pairs.truth].tolist(), result.ids[pairs.result].tolist(), strict=True))
    free = set(result_ids.tolist()) - set(followers.values())
    first = truth.ids[truth.frames == truth.frames[:1]].tolist()
    return {target: target if target in free else None for target in first} | followers
