"""Arrays and DataFrames, read as the same rows would be read from a file."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mottrack.core.errors import InputError
from mottrack.core.scope import Scope
from mottrack.core.tracks import Tracks
from mottrack.data.formats.known.mot import read_table
from mottrack.data.formats.known.otb import has_a_row_a_frame, read_target
from mottrack.data.formats.known.supervision import is_supervisions, read_sink
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.table import Refusal, Table


def read_memory(source: Any, what: str, options: ReadOptions) -> BoxRows:
    """`what` names the source in messages. A table from `Tracks.to_pandas` says that it is zero-based."""

    def refuse(row: int, cause: str) -> InputError:
        return InputError(f"{what}, row {row} (counting from 0): {cause}")

    if isinstance(source, Tracks):
        return _rows_of(source, refuse)
    frame = _as_frame(source, what)
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    named = any(isinstance(name, str) for name in frame.columns)

    def words(column: int) -> list[str]:
        return [str(value) for value in frame.iloc[:, column]]

    table = Table([str(name) for name in frame.columns] if named else None, values, words, refuse)
    origin = frame.attrs.get("pixel_origin", PIXEL_ORIGIN)
    if len(values) and is_supervisions(table):
        videos = read_sink(table, options)
    else:
        videos = (
            [read_target(table, options, origin)]
            if has_a_row_a_frame(table)
            else read_table(table, options, origin)
        )
    if len(videos) > 1:
        raise InputError(f"{what} holds several videos; give a dict with a table for each")
    return replace(videos[0], scope=frame.attrs.get("scope", Scope())).with_origin(options.pixel_origin)


def _rows_of(tracks: Tracks, refuse: Refusal) -> BoxRows:
    rows = BoxRows("MOT", refuse, tracks.frames, tracks.boxes, tracks.scores, tracks.ids, scope=tracks.scope)
    return replace(rows, classes=tracks.classes, class_names=tracks.class_names, visibility=tracks.visibility)


def _as_frame(source: Any, what: str) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        in_index = [name for name in source.index.names if name is not None and name not in source.columns]
        return source.reset_index(in_index) if in_index else source
    expected = f"{what} must be a path, Tracks, a DataFrame or rows of (frame, id, x, y, width, height)"
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError(f"{expected}, but its rows differ in length") from None
    if array.ndim not in (1, 2):
        raise InputError(f"{expected}, not {type(source).__name__} of shape {array.shape}")
    is_one_row = array.ndim == 1 and array.size and array.dtype.names is None  # as np.loadtxt gives it
    return pd.DataFrame(array[None] if is_one_row else array)
