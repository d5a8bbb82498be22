"""HOTA's counts, shared out over the labelled frames, so that each frame's sway on the score is known."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.tracks import Tracks
from mottrack.experiment.few_frames.clip import LabelledClip
from mottrack.metrics.comparison import Comparison, compare
from mottrack.metrics.hota import ALPHAS, hota_matches
from mottrack.metrics.pairs import EPSILON

# A drafted box that was left alone overlaps its target by about this much, so a higher overlap with it shows
# only closeness to the draft.
_TRUSTED_IOU = 0.8


@dataclass(frozen=True, eq=False)
class HotaTally:
    """One result on one clip. At each threshold, HOTA² is the sum of `association` over the sum of `union`.

    Both have a row for each labelled frame: how fast the sum grows with that frame's weight. They and the
    number of true boxes, `targets`, are scaled up to the whole clip. `boxes` has the result's box on each row
    of the truth, or NaN. `digest` tells whether two results are the same throughout.
    """

    association: Floats
    union: Floats
    boxes: Floats
    targets: float
    digest: bytes


def tally(clip: LabelledClip, result: Tracks, name: str = "", **options: Any) -> HotaTally:
    """Score with the fields of `Options`. The sequence's `name` helps to tell its protocol."""
    association, union = np.zeros((2, len(clip.frames), len(ALPHAS)))
    boxes, targets = np.full((len(clip.truth), 4), np.nan), 0
    for part in compare(clip.truth, result, name, **options).values():
        matched = hota_matches(part)
        pairs = part.pairs.select(matched)
        rows = _rows_in(clip.truth, part.truth)[pairs.truth]
        passes = _passes(pairs.similarity, clip.drafted[rows])
        true_frames, result_frames = (
            np.searchsorted(clip.frames[:-1], one.frames) for one in (part.truth, part.result)
        )
        of_matches, of_truth, of_result = _association_slopes(part, matched, passes)
        for frames, association_slopes, union_slopes in (
            (true_frames[pairs.truth], of_matches, -passes),
            (true_frames, of_truth, 1),
            (result_frames, of_result, 1),
        ):
            np.add.at(association, frames, association_slopes)
            np.add.at(union, frames, union_slopes)
        on_target = pairs.similarity >= part.least_similarity
        boxes[rows[on_target]] = part.result.boxes[pairs.result[on_target]]
        targets += len(part.truth)
    digest = hashlib.sha256(b"".join(one.tobytes() for one in (result.frames, result.ids, result.boxes)))
    return HotaTally(clip.step * association, clip.step * union, boxes, clip.step * targets, digest.digest())


def _passes(similarity: Floats, drafted: Bools) -> Floats:
    """The chance that each match passes each threshold. An untrusted overlap may be anything up to 1."""
    passes = (similarity[:, None] >= ALPHAS - EPSILON).astype(float)
    passes[drafted & (similarity > _TRUSTED_IOU)] = np.minimum((1 - ALPHAS) / (1 - _TRUSTED_IOU), 1)
    return passes


def _association_slopes(part: Comparison, matched: Ints, passes: Floats) -> tuple[Floats, Floats, Floats]:
    """The derivatives of Σ S² / (T + R − S) by the weight of each match, true box and result box.

    The sum is over pairs of ids, with S matches between T true boxes and R result boxes. It grows in
    proportion to the weights, so its derivatives add up to it (Euler).
    """
    used, link_of_match = np.unique(part.links.of_pair[matched], return_inverse=True)
    truth, result = part.links.truth[used], part.links.result[used]
    shared = _sums(link_of_match, passes, len(used))
    lengths = part.truth_ids.lengths[truth] + part.result_ids.lengths[result]
    accuracy = shared / (lengths[:, None] - shared)
    return (
        (2 * accuracy + accuracy**2)[link_of_match] * passes,
        -_sums(truth, accuracy**2, len(part.truth_ids.lengths))[part.truth_ids.of_row],
        -_sums(result, accuracy**2, len(part.result_ids.lengths))[part.result_ids.of_row],
    )


def _sums(groups: Ints, rows: Floats, count: int) -> Floats:
    sums = np.zeros((count, len(ALPHAS)))
    np.add.at(sums, groups, rows)
    return sums


def _rows_in(whole: Tracks, part: Tracks) -> Ints:
    ids = np.unique(whole.ids)
    keys, wanted = (one.frames * len(ids) + np.searchsorted(ids, one.ids) for one in (whole, part))
    return np.searchsorted(keys, wanted)
