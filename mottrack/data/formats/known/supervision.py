"""What supervision's CSVSink and JSONSink write: zero-based corners, and columns of the user's own."""

from dataclasses import replace

import numpy as np

from mottrack.core.errors import InputError
from mottrack.data.formats.columns import named_roles
from mottrack.data.formats.interface import Format
from mottrack.data.formats.known.mot import read_table
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.records import as_number, first_object, records
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.formats.table import Table

_COLUMNS = {"x_min", "y_min", "x_max", "y_max", "class_id", "confidence", "tracker_id"}
_MOST_COLUMNS = 100


def is_supervisions(table: Table) -> bool:
    return {name.lower().replace(" ", "_") for name in table.header or ()} >= _COLUMNS


def read_sink(table: Table, options: ReadOptions) -> list[BoxRows]:
    """The frame is the user's column, and counts from 0 if it holds a 0. Any of the others may be empty."""
    roles = named_roles(table)
    if "frame" not in roles:
        raise table.refuse(
            0, "supervision writes no frame numbers by itself; add {'frame': n} as custom_data"
        )
    if options.first_frame is None and (table.values[:, roles["frame"]] == 0).any():
        options = replace(options, first_frame=0)
    values = table.values.copy()
    for role, default in (("score", 1), ("class", -1)):
        if role in roles:
            values[np.isnan(values[:, roles[role]]), roles[role]] = default
    videos = read_table(replace(table, values=values), options, origin=0, optional_ids=True)
    return [replace(rows, format="supervision") for rows in videos]


def _recognises(source: Source) -> bool:
    return (
        first_object(source.json).keys() >= _COLUMNS
        if source.syntax == "json"
        else is_supervisions(source.table)
    )


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    return read_sink(_as_table(source) if source.syntax == "json" else source.table, options)


def _as_table(source: Source) -> Table:
    rows = records(source.json, "row", source.path)
    header = list(rows[0].values)[:_MOST_COLUMNS]

    def words(column: int) -> list[str]:
        return [row.word(header[column]) or "" for row in rows]

    def refuse(row: int, cause: str) -> InputError:
        return rows[row].refuse(cause)

    return Table(
        header, np.array([[as_number(row.values.get(key)) for key in header] for row in rows]), words, refuse
    )


FORMAT = Format("supervision", ("table", "json"), _recognises, _read)
