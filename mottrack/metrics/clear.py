"""The CLEAR measures (Bernardin and Stiefelhagen 2008), under TrackEval's rules or motmetrics'."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Ints
from mottrack.metrics.assignment import match_frames
from mottrack.metrics.comparison import Comparison, Counts, percent
from mottrack.metrics.pairs import EPSILON, Pairs, paired_iou

_MOSTLY_TRACKED, _MOSTLY_LOST = 0.8, 0.2


@dataclass(frozen=True)
class ClearMatches:
    """Matched row numbers. `earlier` is the same target's match before this one, or -1."""

    truth: Ints
    result: Ints
    earlier: Ints
    is_switch: Bools
    is_fragment: Bools


def find_matches(comparison: Comparison) -> ClearMatches:
    """Match boxes frame by frame, and mark where a target changes its id or is picked up again."""
    allowed = np.flatnonzero(comparison.pairs.similarity >= comparison.least_similarity - EPSILON)
    pairs = comparison.pairs.select(allowed)
    if comparison.options.rules == "motmetrics":
        truth, result = _motmetrics_matches(comparison, pairs)
        steps = _steps_of_each_target(comparison)
    else:
        steps = _steps_with_results(comparison)
        truth, result, _ = _keep_or_rematch(comparison, pairs, comparison.links.of_pair[allowed], steps)
    earlier = _earlier_of_same(comparison.truth_ids.of_row[truth])
    ids, steps = comparison.result.ids[result], steps[truth]
    known = earlier >= 0
    return ClearMatches(
        truth, result, earlier, known & (ids != ids[earlier]), known & (steps > steps[earlier] + 1)
    )


def count_clear(comparison: Comparison, matches: ClearMatches) -> Counts:
    """Matches, errors, and how much of each target's life was tracked."""
    truth, result, (target_of_row, lengths) = comparison.truth, comparison.result, comparison.truth_ids
    tracked = np.bincount(target_of_row[matches.truth], minlength=len(lengths)) / lengths
    is_mostly = np.greater_equal if comparison.options.rules == "motmetrics" else np.greater
    return {
        "truth_boxes": len(truth),
        "result_boxes": len(result),
        "truth_ids": len(lengths),
        "result_ids": len(comparison.result_ids.lengths),
        "matches": len(matches.truth),
        "overlap": paired_iou(*comparison.boxes_at(matches.truth, matches.result)).sum(),
        "switches": matches.is_switch.sum(),
        "fragments": matches.is_fragment.sum(),
        "mostly_tracked": is_mostly(tracked, _MOSTLY_TRACKED).sum(),
        "mostly_lost": (tracked < _MOSTLY_LOST).sum(),
    }


def summarise_clear(counts: Counts) -> dict[str, float]:
    """The CLEAR scores of one sequence's counts, or of several added up."""
    matches, truths, results = counts["matches"], counts["truth_boxes"], counts["result_boxes"]
    return {
        "MOTA": percent(matches - (results - matches) - counts["switches"], truths),
        "MOTP": percent(counts["overlap"], matches),
        "IDs": counts["switches"],
        "FM": counts["fragments"],
        "FP": results - matches,
        "FN": truths - matches,
        "MT": counts["mostly_tracked"],
        "ML": counts["mostly_lost"],
        "GT": counts["truth_ids"],
        "PT": counts["truth_ids"] - counts["mostly_tracked"] - counts["mostly_lost"],
        "TP": matches,
        "Recall": percent(matches, truths),
        "Precision": percent(matches, results),
        "TruthBoxes": truths,
        "ResultBoxes": results,
        "ResultIds": counts["result_ids"],
    }


def _keep_or_rematch(comparison: Comparison, pairs: Pairs, links: Ints, steps: Ints) -> Pairs:
    """A match of the step before is kept while it may be; the rest get the greatest summed similarity."""
    previous, pair_steps = _earlier_of_same(links), steps[pairs.truth]
    previous[pair_steps != pair_steps[previous] + 1] = -1
    frames = comparison.truth.frames, comparison.result.frames
    return pairs.select(match_frames(*frames, pairs, pairs.similarity, previous))


def _steps_with_results(comparison: Comparison) -> Ints:
    """TrackEval's clock for each truth row: it ticks only in frames with both truth and result boxes."""
    frames = comparison.truth.frames
    return np.searchsorted(np.intersect1d(frames, comparison.result.frames), frames)


def _steps_of_each_target(comparison: Comparison) -> Ints:
    """motmetrics' clock for each truth row: it ticks whenever the row's own target is present."""
    return np.argsort(np.argsort(comparison.truth_ids.of_row, kind="stable"))


def _earlier_of_same(keys: Ints) -> Ints:
    """For each entry the last one before it with the same key, or -1."""
    order = np.argsort(keys, kind="stable")
    earlier = np.full(len(keys), -1)
    earlier[order[1:]] = np.where(np.diff(keys[order]) == 0, order[:-1], -1)
    return earlier


def _motmetrics_matches(comparison: Comparison, allowed: Pairs) -> tuple[Ints, Ints]:
    """The truth rows and result rows that motmetrics matches, in order of the truth's rows.

    It is handed distance matrices, because its own `iou_matrix` does not run on NumPy 2.
    """
    from motmetrics import MOTAccumulator

    accumulator = MOTAccumulator()
    truth, result = comparison.truth.frames, comparison.result.frames
    truth_ids, result_ids = comparison.truth_ids.of_row, comparison.result_ids.of_row
    # motmetrics measures boxes by 1 − IoU and points by their squared distance.
    distances = (1 - allowed.similarity) ** (1 if comparison.options.match == "iou" else 2)
    pair_frames = truth[allowed.truth]
    for frame in np.unique(pair_frames):
        rows, columns, pairs = (
            slice(*np.searchsorted(frames, [frame, frame + 1])) for frames in (truth, result, pair_frames)
        )
        matrix = np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan)
        matrix[allowed.truth[pairs] - rows.start, allowed.result[pairs] - columns.start] = distances[pairs]
        accumulator.update(truth_ids[rows], result_ids[columns], matrix, frameid=frame)
    events = accumulator.mot_events
    matched = events[events["Type"].isin(["MATCH", "SWITCH"])]
    frames = matched.index.get_level_values("FrameId").to_numpy(np.int64)
    truth_rows = _find_rows(truth, truth_ids, frames, matched["OId"].to_numpy(np.int64))
    result_rows = _find_rows(result, result_ids, frames, matched["HId"].to_numpy(np.int64))
    order = np.argsort(truth_rows)
    return truth_rows[order], result_rows[order]


def _find_rows(frames: Ints, ids: Ints, wanted_frames: Ints, wanted_ids: Ints) -> Ints:
    return np.searchsorted(frames * len(ids) + ids, wanted_frames * len(ids) + wanted_ids)
