"""Merging of tracks by appearance and motion (Zhang and Zhou 2017, section 3.2)."""

from collections.abc import Iterator, Mapping

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.linking.ends import Joins
from mottrack.trackers.linking.looks import Metric, flicker, trust, unit_vectors
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.piece import LOOKS_A_SECOND, Piece
from mottrack.trackers.linking.view import View

# These bring the two parts of eq. 8 to the scale of the paper's threshold, 1.2.
_APPEARANCE_SCALE = 0.95
_MOTION_SCALE = 0.055

_NO_OPINION = 0.74  # between one target's 1 − cos and that of two
_LOOK_SECONDS = 3
_MOST_SAMPLES = 20_000


def merge_pieces(pieces: Mapping[int, Piece], view: View, params: LinkParams) -> dict[int, Piece]:
    """Join the most similar ends and starts first. A merged piece keeps the id of its earliest part."""
    names = sorted(pieces, key=lambda name: pieces[name].frames[0])
    ordered = [pieces[name] for name in names]
    following: dict[int, int] = {}
    followers: set[int] = set()
    for _, earlier, later in sorted(_offers(ordered, view, params)):
        if earlier not in following and later not in followers:
            following[earlier] = later
            followers.add(later)
    merged = {}
    for first in sorted(set(range(len(ordered))) - followers):
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        merged[names[first]] = Piece.join([ordered[index] for index in chain])
    return merged


def _offers(pieces: list[Piece], view: View, params: LinkParams) -> Iterator[tuple[float, int, int]]:
    """(S, earlier, later) for each pair of neighbours in time and space whose S is below δs (eq. 8)."""
    joins = Joins(pieces, view, params)
    starts, ends = joins.starts, joins.ends
    start_looks, end_looks, trusted = _end_looks(pieces, params.learn_appearance)
    inside_start, inside_end = view.away_from_border(starts.boxes), view.away_from_border(ends.boxes)
    for earlier, frame in enumerate(ends.frames):
        later = np.arange(
            *np.searchsorted(starts.frames, [frame, frame + params.merge_seconds * view.fps], "right")
        )
        seconds = (starts.frames[later] - frame) / view.fps
        if not len(later):
            continue
        motion, distance = joins.dissimilarity(earlier, later)
        looks = ((start_looks[later] - end_looks[earlier]) ** 2).sum(axis=1) / 2
        at_border = 1 - (inside_end[earlier] + inside_start[later]) / 2
        total = (
            _APPEARANCE_SCALE * (trusted * looks + (1 - trusted) * _NO_OPINION)
            + _MOTION_SCALE * motion
            + params.merge_border * at_border * np.minimum(seconds, 1)
        )
        for index in np.flatnonzero((total < params.merge_threshold) & (distance <= params.merge_distance)):
            yield float(total[index]), earlier, int(later[index])


def _end_looks(pieces: list[Piece], learn: bool) -> tuple[Floats, Floats, float]:
    """Each piece's look at its start and at its end, and how far looks can be trusted."""
    counts = [len(piece.descriptions) for piece in pieces]
    if not all(counts):
        return np.zeros((len(pieces), 1)), np.zeros((len(pieces), 1)), 0.0
    share = min(1.0, _MOST_SAMPLES / sum(counts))
    samples = [piece.descriptions[: 1 + int(share * len(piece.descriptions))] for piece in pieces]
    groups = np.repeat(np.arange(len(pieces)), [len(sample) for sample in samples])
    metric = Metric.fit(np.concatenate(samples), groups, learn)
    if not learn:
        first, last = (metric.looks(np.array([one.descriptions[end] for one in pieces])) for end in (0, -1))
        return first, last, 1.0
    count = _LOOK_SECONDS * LOOKS_A_SECOND
    first, last = (
        unit_vectors(
            np.array(
                [(one.clarity[rows] ** 2 + 1e-3) @ metric.looks(one.descriptions[rows]) for one in pieces]
            )
        )
        for rows in (slice(count), slice(-count, None))
    )
    looks = metric.looks(np.concatenate(samples))
    return first, last, trust(flicker(looks[:-1], looks[1:], 1.0 * (groups[:-1] == groups[1:])))
