"""The four configuration errors of Smith et al. 2005, in which boxes cover each other many to many."""

from bisect import bisect_left, bisect_right

import numpy as np

from mottrack.core.arrays import Bools, Ints
from mottrack.core.boxes import areas, intersection
from mottrack.core.tracks import Tracks
from mottrack.metrics.comparison import Comparison, Counts
from mottrack.metrics.pairs import overlapping

_COVERING_IOU = 1 / 3  # the same as 2|E∩G| / (|E| + |G|) = 0.5
_OCCLUDED_SHARE = 0.8
_NAMES = {
    "smith_false": "SmithFP",
    "smith_missed": "SmithFN",
    "smith_trackers": "SmithMultiTracker",
    "smith_objects": "SmithMultiObject",
}


def count_smith(comparison: Comparison) -> Counts:
    """Each frame's errors divided by its number of truths, summed over the frames."""
    truth, result, pairs = comparison.truth, comparison.result, comparison.overlaps
    covers = pairs.select(np.flatnonzero(pairs.similarity > _COVERING_IOU))
    on_truth = np.bincount(covers.truth, minlength=len(truth))
    under_result = np.bincount(covers.result, minlength=len(result))
    suspects = on_truth > 1
    suspects[covers.truth[under_result[covers.result] > 1]] = True
    visible = ~_is_occluded(truth, np.flatnonzero(suspects))
    visible_under_result = np.bincount(covers.result[visible[covers.truth]], minlength=len(result))
    return {
        "frames": _count_frames(truth, result),
        "smith_false": _per_truth(truth, result.frames, under_result == 0),
        "smith_missed": _per_truth(truth, truth.frames, on_truth == 0),
        "smith_trackers": _per_truth(truth, truth.frames, np.maximum(on_truth - 1, 0) * visible),
        "smith_objects": _per_truth(truth, result.frames, np.maximum(visible_under_result - 1, 0)),
    }


def summarise_smith(counts: Counts) -> dict[str, float]:
    """Errors for each truth, averaged over frames."""
    return {name: counts[key] / max(counts["frames"], 1) for key, name in _NAMES.items()}


def _count_frames(truth: Tracks, result: Tracks) -> int:
    """The labelled frames from the first box to the last."""
    ends = [int(one.frames[end]) for one in (truth, result) if len(one) for end in (0, -1)]
    if not ends:
        return 0
    if (labelled := truth.scope.frames) is None:
        return max(ends) - min(ends) + 1
    return bisect_right(labelled, max(ends)) - bisect_left(labelled, min(ends))


def _is_occluded(truth: Tracks, suspects: Ints) -> Bools:
    """Which truths lie mostly under another. Only `suspects` can cause an error, so only they are tested."""
    pairs = overlapping(truth.frames[suspects], truth.boxes[suspects], truth.frames, truth.boxes)
    rows, others = suspects[pairs.truth], pairs.result
    boxes = truth.boxes[rows]
    hidden = (rows != others) & (intersection(boxes, truth.boxes[others]) > _OCCLUDED_SHARE * areas(boxes))
    return np.bincount(rows[hidden], minlength=len(truth)) > 0


def _per_truth(truth: Tracks, frames: Ints, errors: Ints) -> float:
    frames, errors = frames[errors > 0], errors[errors > 0]
    truths = np.searchsorted(truth.frames, frames, "right") - np.searchsorted(truth.frames, frames, "left")
    return (errors / np.maximum(truths, 1)).sum()
