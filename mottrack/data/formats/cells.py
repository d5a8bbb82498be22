"""The columns of a table as frames, ids, classes and boxes."""

from dataclasses import replace

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Ints
from mottrack.core.boxes import are_corners
from mottrack.core.classes import NO_CLASS
from mottrack.data.formats.columns import Layout, holds_classes
from mottrack.data.formats.labels import NO_VALUE, number_classes
from mottrack.data.formats.options import ReadOptions, is_normalised, to_xywh
from mottrack.data.formats.rows import number_ids
from mottrack.data.formats.table import Table, to_number


def some_rows(table: Table, kept: Bools) -> Table:
    """Refusals still name the rows' own lines."""
    rows = np.flatnonzero(kept)

    def words(column: int) -> list[str]:
        every = table.words(column)
        return [every[row] for row in rows]

    return replace(
        table,
        values=table.values[rows],
        words=words,
        refuse=lambda row, cause: table.refuse(rows[row], cause),
    )


def read_numbers(table: Table, column: int, what: str) -> Floats:
    values = table.values[:, column]
    if np.isfinite(values).all():
        return values
    row = int(np.isfinite(values).argmin())
    if not (word := table.words(column)[row]):
        raise table.refuse(row, f"the {what} is empty; is the row cut off?")
    kind = "a number" if to_number(word) is None else "finite (NaN and infinity cannot be scored)"
    raise table.refuse(row, f"the {what} {word[:40]!r} is not {kind}")


def read_box_values(table: Table, columns: list[int] | range) -> Floats:
    return np.column_stack([read_numbers(table, column, "box value") for column in columns])


def read_ids(table: Table, column: int, optional: bool = False) -> tuple[Ints | None, dict[int, str]]:
    values = table.values[:, column]
    if ((np.abs(values) < 2**53) & (values == np.round(values))).all():
        return values.astype(np.int64), {}
    return number_ids(table.words(column), table.refuse, optional)


def read_classes(table: Table, roles: dict[str, int]) -> tuple[Array | None, dict[int, str]]:
    """From a column of numbers, one of names, or both."""
    columns = [roles[role] for role in ("class", "class_name") if role in roles]
    numbers = next(
        (found for column in columns if (found := _class_numbers(table, column)) is not None), None
    )
    named = [column for column in columns if np.isnan(table.values[:, column]).mean() > 0.5]
    if not named:
        return numbers, {}
    words = table.words(named[-1])
    if numbers is not None:
        pairs = {
            pair for pair in zip(numbers.tolist(), words, strict=True) if pair[1].lower() not in NO_VALUE
        }
        if len(names := {int(number): name for number, name in pairs}) == len(pairs):
            return numbers, names
    return number_classes(words)


def read_boxes(table: Table, layout: Layout, options: ReadOptions, origin: int) -> tuple[Floats, int]:
    """Zero-based boxes, and the origin that was taken off. Fractions of the image have none."""
    values = read_box_values(table, layout.box)
    box_format = options.box_format or layout.box_format
    if is_normalised(values):
        if options.image_size is None:
            cause = "the coordinates are normalised (fractions of the image), not pixels"
            raise table.refuse(0, f"{cause}; {options.mend_image_size()}")
        values, origin = values * np.tile(options.image_size, 2), 0
    if options.box_format is None and box_format in (None, "xywh") and are_corners(values):
        raise table.refuse(0, describe_corners(options))
    return to_xywh(values, box_format or "xywh") - np.array([origin, origin, 0, 0]), origin


def _class_numbers(table: Table, column: int) -> Floats | None:
    """None for a column of -1, or of names such as 'person'."""
    values = table.values[:, column]
    known = values[~np.isnan(values) & (values != NO_CLASS)]
    if not len(known) or not holds_classes(known) or np.isnan(values).mean() > 0.5:
        return None
    return read_numbers(table, column, "class")


def describe_corners(options: ReadOptions) -> str:
    """The message for boxes that hold their second corner in place of their size."""
    return (
        "the boxes look like corners (x1, y1, x2, y2) given as width and height; "
        f"{options.mend('box_format', 'xyxy', 'xyxy')}, or say xywh if they are right"
    )
