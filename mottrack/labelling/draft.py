"""A first guess at the labels of a few frames, from all the trackers together.

Users leave a nearly right box alone, so a draft from one tracker would become that tracker's answer sheet. So
would a plain vote, for the largest family of trackers. Here near copies share one vote.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.assignment import linear_sum_assignment
from mottrack.core.boxes import iou, iou_matrix
from mottrack.core.classes import NO_CLASS, merged_names
from mottrack.core.tracks import Tracks

_SAME_TARGET_IOU = 0.5
_UNRELATED_IOU = 0.8  # about what two independent boxes on one target have
_BOX_QUORUM = 0.4  # under a half, since deleting a box is less work than drawing one


@dataclass(frozen=True)
class _Proposals:
    """What may be targets in one frame: a row for each, and a column for each tracker."""

    seen: Bools
    boxes: Floats
    ids: Ints
    classes: Ints

    def select(self, rows: Bools) -> "_Proposals":
        return _Proposals(self.seen[rows], self.boxes[rows], self.ids[rows], self.classes[rows])

    def mean_boxes(self, votes: Floats) -> Floats:
        weights = (self.seen * votes)[..., None]
        return (weights * self.boxes).sum(axis=1) / weights.sum(axis=1)


def make_draft(results: Mapping[str, Tracks], frames: Iterable[int]) -> Tracks:
    """The boxes that enough trackers have in these frames, with ids that hold from one frame to the next."""
    trackers = [results[label] for label in sorted(results) if len(results[label])]
    found = {frame: _candidates([one.at(frame) for one in trackers]) for frame in sorted(set(frames))}
    if not trackers or not found:
        return Tracks()
    votes = _votes(list(found.values()))
    has_classes = any(one.classes is not None for one in trackers)
    names = merged_names(one.class_names for one in trackers)
    identities, parts = _IdentityVotes(votes), []
    for frame, candidates in found.items():
        kept = candidates.select(candidates.seen @ votes >= _BOX_QUORUM)
        classes = [_voted_class(row, votes) for row in kept.classes] if has_classes else None
        ids = identities.assign(kept)
        parts.append(Tracks(frame, ids, kept.mean_boxes(votes).round(2), classes=classes, class_names=names))
    return Tracks.concatenate(parts)


def _candidates(trackers: list[Tracks]) -> _Proposals:
    """Each tracker's boxes join the candidates that they overlap, or become new ones."""
    shape = sum(map(len, trackers)), len(trackers)
    table = _Proposals(
        np.zeros(shape, bool), np.zeros((*shape, 4)), np.zeros(shape, np.int64), np.full(shape, NO_CLASS)
    )
    count = 0
    for column, tracks in enumerate(trackers):
        means = table.boxes[:count].sum(axis=1) / table.seen[:count].sum(axis=1, keepdims=True)
        rows = _partners(iou_matrix(tracks.boxes, means), _SAME_TARGET_IOU)
        count = max(count, rows.max(initial=-1) + 1)
        table.seen[rows, column] = True
        table.boxes[rows, column], table.ids[rows, column] = tracks.boxes, tracks.ids
        if tracks.classes is not None:
            table.classes[rows, column] = tracks.classes
    return table.select(np.arange(len(table.seen)) < count)


def _partners(gains: Floats, least: float) -> Ints:
    """A column for each row. Rows that gain less than `least` get new columns, after the last."""
    rows, columns = linear_sum_assignment(np.where(gains >= least, gains, 0), maximize=True)
    partners, good = np.full(len(gains), -1), gains[rows, columns] >= least
    partners[rows[good]] = columns[good]
    partners[partners < 0] = gains.shape[1] + np.arange(len(gains) - good.sum())
    return partners


def _votes(found: list[_Proposals]) -> Floats:
    """Each tracker's share of the vote: one over the number of trackers whose boxes are like its own."""
    overlap = sum(iou(one.boxes[:, :, None], one.boxes[:, None]).sum(axis=0) for one in found)
    shared = sum(one.seen.T.astype(int) @ one.seen for one in found)
    likeness = np.clip((overlap / np.maximum(shared, 1) - _UNRELATED_IOU) / (1 - _UNRELATED_IOU), 0, 1)
    np.fill_diagonal(likeness, 1)
    votes = 1 / likeness.sum(axis=1)
    return votes / votes.sum()


def _voted_class(classes: Ints, votes: Floats) -> int:
    return max(
        sorted(set(classes.tolist()) - {NO_CLASS}), key=lambda one: votes @ (classes == one), default=NO_CLASS
    )


class _IdentityVotes:
    """Each track votes for the target that it was last on. One vote will do, as few bridge an occlusion."""

    def __init__(self, votes: Floats) -> None:
        self._votes, self._count = votes, 0
        self._last_target: dict[tuple[int, int], int] = {}

    def assign(self, candidates: _Proposals) -> Ints:
        rows, trackers = np.nonzero(candidates.seen)
        tracks = list(zip(trackers.tolist(), candidates.ids[rows, trackers].tolist(), strict=True))
        support = np.zeros((len(candidates.seen), self._count))
        for row, track in zip(rows, tracks, strict=True):
            if track in self._last_target:
                support[row, self._last_target[track]] += self._votes[track[0]]
        targets = _partners(support, self._votes.min())
        self._count = max(self._count, targets.max(initial=-1) + 1)
        self._last_target.update(zip(tracks, targets[rows].tolist(), strict=True))
        return targets + 1
