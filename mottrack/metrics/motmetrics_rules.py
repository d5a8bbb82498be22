"""Matching by the motmetrics package's own accumulator."""

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.metrics.comparison import Comparison
from mottrack.metrics.pairs import Pairs


def accumulate(comparison: Comparison, allowed: Pairs) -> tuple[Ints, Ints]:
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
