"""The one way of reading a text table, however it was typed or saved."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.errors import InputError

_SPACES = " "
_SEPARATORS = (";", "\t", "|", ",", _SPACES)
_PADDING = " \t,;|\"'\xa0\u200b\u3000"
_COMMENT_MARKS = ("#", "%", "//")
_MAX_LINE_LENGTH = 100_000
_MAX_TITLE_LINES = 100
_SAME_SIGNS = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u200b": None})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

Refusal = Callable[[int, str], InputError]


@dataclass(frozen=True)
class Table:
    """Cells as numbers, NaN where they are none. `words(column)` gives them as they were written."""

    header: list[str] | None
    values: Floats
    words: Callable[[int], list[str]]
    refuse: Refusal  # the error for (row, cause), with the row's place


def parse_table(text: str, path: Path) -> Table:
    """Find the header and the rows below any title, and read the numbers."""
    lines = text.translate(_SAME_SIGNS).split("\n") if not text.isascii() else text.split("\n")
    numbers = [number for number, line in enumerate(lines, 1) if line.strip(_PADDING)]
    if too_long := [number for number in numbers if len(lines[number - 1]) > _MAX_LINE_LENGTH]:
        raise InputError(f"the line is over the limit of {_MAX_LINE_LENGTH:,} characters", path, too_long[0])
    top = [lines[number - 1] for number in numbers[:_MAX_TITLE_LINES]]
    first = next((index for index, line in enumerate(top) if _is_data(line)), len(top))
    header_line = next((line for line in reversed(top[:first]) if _is_header(line)), None)
    numbers = [number for number in numbers[first:] if not _is_remark(lines[number - 1], header_line)]
    rows = [lines[number - 1] for number in numbers]

    def refuse(row: int, cause: str) -> InputError:
        return InputError(cause, path, numbers[row])

    if first == len(top) and (rows or not _could_head_an_empty_table(top)):
        raise InputError("found no rows of numbers; expected frame, id, x, y, width, height", path, 1)
    if not rows:
        return Table(None, np.empty((0, 0)), lambda column: [], refuse)
    separator = _separator(rows[0])
    values = _read_plain(rows, separator)
    if values is None:
        values = _read_cells(_split_evenly(rows, separator, refuse), refuse)
    width = values.shape[1]

    def words(column: int) -> list[str]:
        return [_split_row(row, separator)[column] for row in rows]

    return Table(_header(header_line, separator, width), values, words, refuse)


def to_number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, or None if it is no number."""
    if "_" in cell:  # Python would read the id 1_2 as twelve
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        cells = line.split() if separator == _SPACES else line.split(separator)
    else:
        quoted = " ".join(line.split()) if separator == _SPACES else line
        cells = next(csv.reader([quoted], delimiter=separator, skipinitialspace=True))
    return [cell.strip(" \t'") for cell in cells]


def _split_row(line: str, separator: str) -> list[str]:
    """Some OTB files change their separator from row to row."""
    cells = _split(line, separator)
    return cells if len(cells) >= 4 else _split(line, _separator(line))


def _count_numbers(cells: list[str]) -> int:
    return sum(to_number(cell) is not None for cell in cells)


def _separator(line: str) -> str:
    return max(_SEPARATORS, key=lambda separator: _count_numbers(_split(line, separator)))


def _is_data(line: str) -> bool:
    """Also true of a damaged row, which must be refused and not passed over as a title."""
    cells = [cell for cell in _split(line, _separator(line)) if cell]
    count = _count_numbers(cells)
    if _is_remark(line, None) or _is_numbered_header(cells) or count < 2:
        return False
    return count >= 5 or count > len(cells) / 2


def _is_numbered_header(cells: list[str]) -> bool:
    """pandas calls unnamed columns 0, 1, 2 and so on."""
    return len(cells) >= 6 and cells == [str(column) for column in range(len(cells))]


def _is_header(line: str) -> bool:
    names = (
        [cell for cell in _split(line, separator) if re.search(r"\w", cell)] for separator in _SEPARATORS
    )
    return max(map(len, names)) >= 4


def _is_remark(line: str, header_line: str | None) -> bool:
    """A comment, or the header again where two files were joined."""
    return line.lstrip().startswith(_COMMENT_MARKS) or line == header_line


def _could_head_an_empty_table(lines: list[str]) -> bool:
    lines = [line for line in lines if not _is_remark(line, None)]
    return not lines or (_is_header(lines[-1]) and bool(re.search(r"frame|,0,1|^0,1|x\W+y", lines[-1], re.I)))


def _header(line: str | None, separator: str, width: int) -> list[str] | None:
    if line is None:
        return None
    line = line.lstrip("#%/")
    names = max((_split(line, one) for one in (separator, *_SEPARATORS[:-1])), key=len)
    if len(names) < 4:
        names = _split(line, _SPACES)
    return names + [""] * (width - len(names))


def _read_plain(rows: list[str], separator: str) -> Floats | None:
    """The quick way, for a table of nothing but ordinary numbers."""
    if separator == ";":  # written by a locale in which 1.234 may be over a thousand
        return None
    try:
        return np.loadtxt(rows, delimiter=None if separator == _SPACES else separator, comments=None, ndmin=2)
    except ValueError:
        return None


def _split_evenly(rows: list[str], separator: str, refuse: Refusal) -> list[list[str]]:
    """The cells of every row, without the empty columns at the right."""
    table = [_split_row(row, separator) for row in rows]
    usual = Counter(map(len, table)).most_common(1)[0][0]
    for row, cells in enumerate(table):
        if any(cells[usual:]):
            raise refuse(row, f"the row has {len(cells)} columns where others have {usual}")
    width = usual
    while width > 1 and not any(any(cells[width - 1 : width]) for cells in table):
        width -= 1
    for row, cells in enumerate(table):
        if len(cells) < width:
            raise refuse(row, f"the row is cut off: it has {len(cells)} columns where others have {width}")
    return [cells[:width] for cells in table]


def _read_cells(table: list[list[str]], refuse: Refusal) -> Floats:
    columns = list(zip(*table, strict=True))
    known = {cell: to_number(cell) for column in columns for cell in set(column)}
    doubtful = _doubtful_numbers({cell for cell, number in known.items() if number is not None}, columns)
    for row, cells in enumerate(table if doubtful else []):
        for cell in doubtful.intersection(cells):
            raise refuse(
                row,
                f"cannot tell whether '{cell}' has a decimal mark or a thousands separator; "
                "save the file with one kind of decimal mark and no thousands separators",
            )
    return np.array([[math.nan if known[cell] is None else known[cell] for cell in row] for row in table])


def _doubtful_numbers(numbers: set[str], columns: list[tuple[str, ...]]) -> set[str]:
    """Cells such as 1,234 or 1.234, unless the rest of the file shows that their mark is the decimal one."""
    doubtful: set[str] = set()
    for mark, other in (",.", ".,"):
        marked = {cell for cell in numbers if mark in cell}
        grouped = set(filter(_GROUPED.fullmatch, marked))
        among_whole_numbers = any(
            not grouped.isdisjoint(column) and any(map(str.isdigit, column)) for column in columns
        )
        if grouped == marked and (among_whole_numbers or any(other in cell for cell in numbers)):
            doubtful |= grouped
    return doubtful
