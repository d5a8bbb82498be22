"""OTB, LaSOT and GOT-10k: one target, and a row of x, y, width and height for each frame."""

import re
from dataclasses import replace

import numpy as np

from mottrack.core.arrays import Bools
from mottrack.core.errors import InputError
from mottrack.core.words import counted
from mottrack.data.formats.cells import read_boxes, some_rows
from mottrack.data.formats.columns import Layout, find_layout
from mottrack.data.formats.interface import Format
from mottrack.data.formats.labels import NO_VALUE
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.formats.table import Table

TRUTH_FILE = "groundtruth.txt"
# Beside it, a 1 or a 0 for each frame: LaSOT's two files, and GOT-10k's.
ABSENCE_FILES = ("full_occlusion.txt", "out_of_view.txt", "absence.label")


def has_a_row_a_frame(table: Table) -> bool:
    return bool(len(table.values)) and "frame" not in find_layout(table).roles


def read_target(table: Table, options: ReadOptions, origin: int = PIXEL_ORIGIN) -> BoxRows:
    layout = find_layout(table)
    is_present = ~_is_absent(table, layout)
    present, frames = some_rows(table, is_present), np.flatnonzero(is_present) + 1.0
    boxes, origin = read_boxes(present, layout, options, origin)
    ones = np.ones(len(frames))
    return BoxRows("OTB", present.refuse, frames, boxes, ones, ones.astype(np.int64), origin=origin)


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    rows, length = read_target(source.table, options), len(source.table.values)
    if source.path.name != TRUTH_FILE:
        return [rows]
    for file in (source.parent / name for name in ABSENCE_FILES):
        if not file.is_file:
            continue
        flags = re.findall(r"[^,\s]+", file.text)
        if len(flags) != length or not set(flags) <= {"0", "1"}:
            raise InputError(f"expected a 0 or a 1 for each of the {length} rows of {TRUTH_FILE}", file.path)
        if (absent := np.array(flags)[rows.frames.astype(int) - 1] == "1").any():
            note = f"left out {counted(int(absent.sum()), 'box')} that {file.path.name} marks as not in sight"
            rows = rows.select(~absent).noting(note)
    if length == 1:  # a test set gives only the start
        rows = replace(rows, scope=replace(rows.scope, frames=range(1, 2)))
    return [rows]


def _is_absent(table: Table, layout: Layout) -> Bools:
    """Data sets mark a frame without the target by NaN, zeros or -1."""
    values = table.values[:, layout.box]
    sizes = values[:, 2:]
    blank = np.isnan(values).all(axis=1)
    if blank.any():  # other text is a mistake, and stays to be refused
        blank &= np.array([word.lower() in NO_VALUE for word in table.words(layout.box[0])])
    return blank | (sizes == 0).any(axis=1) | (sizes == -1).all(axis=1)


FORMAT = Format("OTB", ("table",), lambda source: has_a_row_a_frame(source.table), _read)
