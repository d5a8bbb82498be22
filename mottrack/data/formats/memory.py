"""Arrays and DataFrames, read as the same rows would be read from a file."""

from typing import Any

import numpy as np
import pandas as pd

from mottrack.core.errors import InputError
from mottrack.data.formats.mot import read_table_rows
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.table import Table


def read_memory(source: Any, what: str, options: ReadOptions) -> BoxRows:
    """`what` names the source in messages. A table from `Tracks.to_pandas` says that it is zero-based."""
    frame = _as_frame(source, what)
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    named = any(isinstance(name, str) for name in frame.columns)

    def words(column: int) -> list[str]:
        return [str(value) for value in frame.iloc[:, column]]

    def refuse(row: int, cause: str) -> InputError:
        return InputError(f"{what}, row {row} (counting from 0): {cause}")

    table = Table([str(name) for name in frame.columns] if named else None, values, words, refuse)
    return read_table_rows(table, options, frame.attrs.get("pixel_origin", PIXEL_ORIGIN))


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
