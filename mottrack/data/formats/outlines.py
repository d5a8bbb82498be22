"""The long rows of YOLO text: polygons, rotated boxes and poses, each with perhaps a score and an id."""

import numpy as np

from mottrack.core.boxes import from_centre_form, iou
from mottrack.core.words import counted

_LONGEST_BOX_ROW = 7
_ROTATED_BOX_VALUES = 8
_POSE_IOU = 0.2  # of a box with the extent of its keypoints


def as_box_rows(rows: list[list[float]]) -> tuple[list[list[float]], list[str]]:
    """Every row as class, centre, size, score and id, as far as it has those, and notes on what was done."""
    long = [row for row in rows if len(row) > _LONGEST_BOX_ROW]
    if not long:
        return rows, []
    # A last coordinate of exactly 1 looks like an id, but not in most rows.
    has_ids = 2 * sum(map(_ends_in_id, long)) > len(long)
    parts = [(row[:-1], row[-1:]) if has_ids and _ends_in_id(row) else (row, []) for row in long]
    if (layout := _pose_layout(long, [values for values, _ in parts])) is not None:
        length, score_columns = layout
        short = [
            row[:5] + (row[length : length + 1] if score_columns else []) + row[length + score_columns :]
            for row in long
        ]
        note = f"left out the keypoints of {counted(len(long), 'pose')}"
    else:
        short = [_around_polygon(values) + track for values, track in parts]
        note = f"took the upright box around {counted(len(long), 'polygon')}"
    converted = iter(short)
    return [next(converted) if len(row) > _LONGEST_BOX_ROW else row for row in rows], [note]


def _ends_in_id(row: list[float]) -> bool:
    return row[-1] >= 1 and row[-1] == round(row[-1])


def _around_polygon(row: list[float]) -> list[float]:
    """After the class come pairs of coordinates, so a value that is left over is the score."""
    count = (len(row) - 1) // 2
    points = np.reshape(row[1 : 1 + 2 * count], (-1, 2))
    low, high = points.min(axis=0), points.max(axis=0)
    return [row[0], *((low + high) / 2).tolist(), *(high - low).tolist(), *row[1 + 2 * count :]]


def _pose_layout(rows: list[list[float]], without_ids: list[list[float]]) -> tuple[int, int] | None:
    """Where the keypoints end and whether a score follows, if a box and its keypoints make up the rows."""
    lengths = [len(row) for row in rows]
    if max(lengths) - min(lengths) > 1 or len(without_ids[0]) - 1 in (
        _ROTATED_BOX_VALUES,
        _ROTATED_BOX_VALUES + 1,
    ):
        return None
    for stride in (3, 2):
        # In a data set each keypoint ends in a visibility of 0, 1 or 2, which is no id.
        is_labelled = stride == 3 and all(
            (len(row) - 5) % 3 == 0 and set(row[7::3]) <= {0, 1, 2} for row in rows
        )
        shortest = min(map(len, rows if is_labelled else without_ids))
        scores = (shortest - 5) % stride
        if scores <= 1 and 2 * sum(_fits_box(row[: shortest - scores], stride) for row in rows) > len(rows):
            return shortest - scores, scores
    return None


def _fits_box(row: list[float], stride: int) -> bool:
    points = np.reshape(row[5:], (-1, stride))[:, :2]
    points = points[points.any(axis=1)]  # a hidden keypoint is at (0, 0)
    if not len(points):
        return True
    extent = np.append(points.min(axis=0), np.ptp(points, axis=0))
    return bool(iou(extent, from_centre_form(np.array(row[1:5]))) > _POSE_IOU)
