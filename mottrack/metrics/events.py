"""Every match and every error of the CLEAR measures, as a table."""

from typing import Any

import numpy as np
import pandas as pd

from mottrack.core.arrays import Ints
from mottrack.core.tracks import Tracks
from mottrack.metrics.clear import find_matches
from mottrack.metrics.comparison import Comparison, compare


def event_table(truth: Tracks, result: Tracks, *, name: str = "", **options: Any) -> pd.DataFrame:
    """One row an event, in frame order, with the options of `score_sequence`.

    `kind` is match, switch, fragment, miss or false positive. A match that is a switch or a fragment has a
    row of that kind too, so the rows of each kind add up to TP, IDs, FM, FN and FP. `previous_id` and
    `previous_frame` are those of the target's match before. Boxes are in truth_x … result_h.
    Where classes are scored apart, `class` is the last column.
    """
    tables = [
        _events(comparison).assign(**{} if class_name is None else {"class": class_name})
        for class_name, comparison in compare(truth, result, name, **options).items()
    ]
    return pd.concat(tables).sort_values("frame", kind="stable", ignore_index=True)


def _events(comparison: Comparison) -> pd.DataFrame:
    truth, result = comparison.truth, comparison.result
    matches = find_matches(comparison)
    earlier = np.where(matches.earlier >= 0, matches.result[matches.earlier], -1)
    matched = np.array([matches.truth, matches.result, earlier])
    missed = np.delete(np.arange(len(truth)), matches.truth)
    false = np.delete(np.arange(len(result)), matches.result)
    kinds = {
        "match": matched,
        "switch": matched[:, matches.is_switch],
        "fragment": matched[:, matches.is_fragment],
        "miss": np.vstack([missed, np.full((2, len(missed)), -1)]),
        "false positive": np.insert(np.full((2, len(false)), -1), 1, false, axis=0),
    }
    truth_rows, result_rows, earlier_rows = np.hstack(list(kinds.values()))
    columns = {
        "frame": _whole(truth.frames, truth_rows).fillna(_whole(result.frames, result_rows)).astype(np.int64),
        "kind": np.repeat(list(kinds), [rows.shape[1] for rows in kinds.values()]),
        "truth_id": _whole(truth.ids, truth_rows),
        "result_id": _whole(result.ids, result_rows),
        "previous_id": _whole(result.ids, earlier_rows),
        "previous_frame": _whole(result.frames, earlier_rows),
        **_boxes("truth", truth, truth_rows),
        **_boxes("result", result, result_rows),
    }
    return pd.DataFrame(columns)


def _whole(values: Ints, rows: Ints) -> pd.Series:
    """The values at these rows, and no value at -1."""
    return pd.Series(pd.array(values, dtype="Int64").take(rows, allow_fill=True))


def _boxes(role: str, tracks: Tracks, rows: Ints) -> dict[str, np.ndarray]:
    boxes = np.vstack([tracks.boxes, np.full(4, np.nan)])[rows]
    return {f"{role}_{name}": column for name, column in zip("xywh", boxes.T, strict=True)}
