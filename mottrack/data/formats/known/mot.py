"""MOTChallenge and OTB text, and any table that names its columns."""

from dataclasses import replace

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.tracks import Tracks
from mottrack.data.formats.columns import Layout, find_layout, holds_classes
from mottrack.data.formats.options import ReadOptions, is_normalised, to_xywh
from mottrack.data.formats.rows import NO_VALUE, PIXEL_ORIGIN, BoxRows, number_ids
from mottrack.data.formats.table import Table, to_number

_ROWS_TO_JUDGE_CORNERS = 20
_DECIMALS = 4


def read_table_rows(table: Table, options: ReadOptions, origin: int = PIXEL_ORIGIN) -> BoxRows:
    """The boxes of a table whose top left pixel is (origin, origin)."""
    if not len(table.values):
        return BoxRows("MOT", table.refuse, np.empty(0), np.empty((0, 4)), np.empty(0))
    layout = find_layout(table)
    if "frame" not in layout.roles:
        return _read_otb(table, layout, options, origin)
    roles = layout.roles
    frames = _frames(table, roles["frame"], options)
    boxes = _boxes(table, layout, options, origin)
    ids, id_names = _ids(table, roles["id"]) if "id" in roles else (None, {})
    scores = _numbers(table, roles["score"], "score") if "score" in roles else np.ones(len(frames))
    classes = _classes(table, roles["class"]) if "class" in roles else None
    visibility = _visibility(table.values[:, roles["visibility"]]) if "visibility" in roles else None
    return BoxRows("MOT", table.refuse, frames, boxes, scores, ids, id_names, classes, visibility)


def format_tracks(tracks: Tracks) -> str:
    """MOTChallenge text: ten columns, or MOT16's nine for tracks with classes or visibility."""
    boxes = np.round(tracks.boxes + np.array([PIXEL_ORIGIN, PIXEL_ORIGIN, 0, 0]), _DECIMALS) + 0.0
    columns = [tracks.frames, tracks.ids, *boxes.T, tracks.scores]
    line = "%d,%d,%.14g,%.14g,%.14g,%.14g,%.6g"
    if tracks.classes is None and tracks.visibility is None:
        line += ",-1,-1,-1\n"
    else:
        line += ",%d,%.6g\n"
        columns += [
            np.full(len(tracks), -1) if one is None else one for one in (tracks.classes, tracks.visibility)
        ]
    return "".join(line % row for row in zip(*(column.tolist() for column in columns), strict=True))


def _read_otb(table: Table, layout: Layout, options: ReadOptions, origin: int) -> BoxRows:
    """One row a frame, for one target."""
    rows = np.flatnonzero(~_is_absent(table, layout))

    def words(column: int) -> list[str]:
        return np.array(table.words(column))[rows].tolist()

    present = replace(
        table,
        values=table.values[rows],
        words=words,
        refuse=lambda row, cause: table.refuse(rows[row], cause),
    )
    boxes = _boxes(present, layout, options, origin)
    return BoxRows("OTB", present.refuse, rows + 1.0, boxes, np.ones(len(rows)), np.ones(len(rows), np.int64))


def _is_absent(table: Table, layout: Layout) -> Bools:
    """Data sets mark a frame without the target by NaN, zeros or -1."""
    values = table.values[:, layout.box]
    sizes = values[:, 2:]
    blank = np.isnan(values).all(axis=1)
    if blank.any():  # other text is a mistake, and stays to be refused
        blank &= np.isin(np.char.lower(table.words(layout.box[0])), NO_VALUE)
    return blank | (sizes == 0).any(axis=1) | (sizes == -1).all(axis=1)


def _numbers(table: Table, column: int, what: str) -> Floats:
    values = table.values[:, column]
    if np.isfinite(values).all():
        return values
    row = int(np.isfinite(values).argmin())
    if not (word := table.words(column)[row]):
        raise table.refuse(row, f"the {what} is empty; is the row cut off?")
    kind = "a number" if to_number(word) is None else "finite (NaN and infinity cannot be scored)"
    raise table.refuse(row, f"the {what} {word[:40]!r} is not {kind}")


def _frames(table: Table, column: int, options: ReadOptions) -> Floats:
    frames = _numbers(table, column, "frame number")
    if options.first_frame is None and frames.min() == 0:
        mend = options.mend("first_frame", 0, 0)
        raise table.refuse(int(frames.argmin()), f"frames count from 0 here, but from 1 in MOT files; {mend}")
    return options.count_from_one(frames, 1)


def _ids(table: Table, column: int) -> tuple[Ints, dict[int, str]]:
    values = table.values[:, column]
    if ((np.abs(values) < 2**53) & (values == np.round(values))).all():
        return values.astype(np.int64), {}
    return number_ids(table.words(column), table.refuse)


def _classes(table: Table, column: int) -> Floats | None:
    """None for a column of -1, or of names such as 'person'."""
    known = table.values[~np.isnan(table.values[:, column]), column]
    return _numbers(table, column, "class") if len(known) and holds_classes(known) else None


def _visibility(values: Floats) -> Floats | None:
    """No score depends on it, so a column that is -1 or incomplete is only left out."""
    return values if np.isfinite(values).all() and values.max() >= 0 else None


def _boxes(table: Table, layout: Layout, options: ReadOptions, origin: int) -> Floats:
    values = np.column_stack([_numbers(table, column, "box value") for column in layout.box])
    box_format = options.box_format or layout.box_format
    if is_normalised(values):
        if options.image_size is None:
            cause = "the coordinates are normalised (fractions of the image), not pixels"
            raise table.refuse(0, f"{cause}; {options.mend_image_size()}")
        values, origin = values * np.tile(options.image_size, 2), 0
    if options.box_format is None and box_format in (None, "xywh") and _are_corners(values):
        raise table.refuse(0, describe_corners(options))
    return to_xywh(values, box_format or "xywh") - np.array([origin, origin, 0, 0])


def describe_corners(options: ReadOptions) -> str:
    """The message for boxes that hold their second corner in place of their size."""
    return (
        "the boxes look like corners (x1, y1, x2, y2) given as width and height; "
        f"{options.mend('box_format', 'xyxy', 'xyxy')}, or say xywh if they are right"
    )


def _are_corners(values: Floats) -> bool:
    """A second corner lies beyond the first in every row and moves with it. A size does neither."""
    if len(values) < _ROWS_TO_JUDGE_CORNERS or (values[:, 2:] < values[:, :2]).any():
        return False
    sizes = values[:, 2:] - values[:, :2]
    is_spread_out = (np.ptp(values[:, :2], axis=0) > np.median(sizes, axis=0)).any()
    return bool(is_spread_out and sizes.std(axis=0).sum() < 0.75 * values[:, 2:].std(axis=0).sum())
