"""Merging of tracks by appearance and motion (Zhang and Zhou 2017, section 3.2)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.linking.curves import Curves
from mottrack.trackers.linking.looks import Metric, flicker, trust, unit_vectors
from mottrack.trackers.linking.motion import WALKING
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.piece import LOOKS_A_SECOND, Piece
from mottrack.trackers.linking.spline import box_sizes, to_states
from mottrack.trackers.linking.view import View

# These bring the two parts of eq. 8 to the scale of the paper's threshold, 1.2.
_APPEARANCE_SCALE = 1.2
_MOTION_SCALE = 0.1

_NO_OPINION = 0.5  # between one target's 1 − cos and that of two
_LOOK_SECONDS = 3
_MOST_SAMPLES = 20_000
_HEADING_SECONDS = 1.0
_PLACE_ERROR = 0.25  # box sizes
_SPEED_ERROR = 0.3  # box sizes a second, and again as a share of the speed
_HEIGHT_ERROR, _HEIGHT_DRIFT = 0.15, 0.1


class Ends(NamedTuple):
    """The starts or the ends of all pieces: the frame and box there, and a moment further in."""

    frames: Ints
    boxes: Floats
    inner_frames: Ints
    inner_boxes: Floats


def merge_pieces(
    pieces: Mapping[int, Piece], curves: Curves, view: View, params: LinkParams
) -> dict[int, Piece]:
    """Join the most similar ends and starts first. A merged piece keeps the id of its earliest part."""
    names = sorted(pieces, key=lambda name: pieces[name].frames[0])
    ordered = [pieces[name] for name in names]
    following: dict[int, int] = {}
    followers: set[int] = set()
    for _, earlier, later in sorted(_offers(ordered, curves, view, params)):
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


def _offers(
    pieces: list[Piece], curves: Curves, view: View, params: LinkParams
) -> Iterator[tuple[float, int, int]]:
    """(S, earlier, later) for each pair of neighbours in time and space whose S is below δs (eq. 8)."""
    starts, ends = (_ends(pieces, curves, view.fps, end) for end in (0, -1))
    start_looks, end_looks, trusted = _end_looks(pieces, params.learn_appearance)
    inside_start, inside_end = view.away_from_border(starts.boxes), view.away_from_border(ends.boxes)
    for earlier, frame in enumerate(ends.frames):
        later = np.arange(
            *np.searchsorted(starts.frames, [frame, frame + params.merge_seconds * view.fps], "right")
        )
        seconds = (starts.frames[later] - frame) / view.fps
        motion, distance = _motion_dissimilarity(ends, earlier, starts, later, view, curves.motion.agility)
        looks = ((start_looks[later] - end_looks[earlier]) ** 2).sum(axis=1) / 2
        at_border = 1 - (inside_end[earlier] + inside_start[later]) / 2
        total = (
            _APPEARANCE_SCALE * (trusted * looks + (1 - trusted) * _NO_OPINION)
            + _MOTION_SCALE * motion
            + params.merge_border * at_border * np.minimum(seconds, 1)
        )
        for index in np.flatnonzero((total < params.merge_threshold) & (distance <= params.merge_distance)):
            yield float(total[index]), earlier, int(later[index])


def _motion_dissimilarity(
    ends: Ends, earlier: int, starts: Ends, later: Ints, view: View, agility: float
) -> tuple[Floats, Floats]:
    """S_motion (eq. 9) of one end to several starts, and their distances in box sizes.

    The Gaussians widen with the gap, and a third one compares heights.
    """

    def steady(boxes: Floats, frames: Ints) -> Floats:
        return to_states(view.path.to_steady(boxes, frames, ends.inner_frames[earlier]))

    own = slice(earlier, earlier + 1)
    end, before = (
        steady(ends.boxes[own], ends.frames[own]),
        steady(ends.inner_boxes[own], ends.inner_frames[own]),
    )
    start, after = (
        steady(starts.boxes[later], starts.frames[later]),
        steady(starts.inner_boxes[later], starts.inner_frames[later]),
    )
    unit = (box_sizes(end) + box_sizes(start))[:, None] / 2
    gap, seconds = (start - end)[:, :2] / unit, (starts.frames[later] - ends.frames[own]) / view.fps
    total = (start - end)[:, 3] ** 2 / (_HEIGHT_ERROR**2 + (_HEIGHT_DRIFT * seconds) ** 2) / 2
    for step, frames in (
        (end - before, ends.frames[own] - ends.inner_frames[own]),
        (after - start, starts.inner_frames[later] - starts.frames[later]),
    ):
        baseline = np.maximum(frames, 0.5) / view.fps
        total += _surprise(gap, seconds, step[:, :2] / unit / baseline[:, None], baseline, agility)
    return total, np.hypot(*gap.T)


def _surprise(gap: Floats, seconds: Floats, velocity: Floats, baseline: Floats, agility: float) -> Floats:
    """−ln G(p + v Δt − p′), counted from a perfect join. `baseline` is the time that v was measured over."""
    speed_variance = _SPEED_ERROR**2 * (1 + (velocity**2).sum(axis=1)) + (0.15 / baseline) ** 2
    variance = _PLACE_ERROR**2 + speed_variance * seconds**2 + (agility - 1) * WALKING * seconds**3 / 3
    miss = ((gap - velocity * seconds[:, None]) ** 2).sum(axis=1)
    return (miss / variance + np.log(variance / _PLACE_ERROR**2)) / 2


def _ends(pieces: list[Piece], curves: Curves, fps: float, end: int) -> Ends:
    rows = []
    for piece in pieces:
        near = np.flatnonzero(np.abs(piece.frames - piece.frames[end]) <= 2 * _HEADING_SECONDS * fps)
        frames, boxes = curves.through(piece, near)
        depth = min(max(1, round(_HEADING_SECONDS * fps)), len(frames) - 1)
        inner = depth if end == 0 else -1 - depth
        rows.append((frames[end], boxes[end], frames[inner], boxes[inner]))
    return Ends(*map(np.array, zip(*rows, strict=True)))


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
