"""The one way of reading a text table, however it was typed or saved."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.errors import InputError
from mottrack.data.limits import MAX_LINE_LENGTH

_SPACES = " "
_SEPARATORS = (";", "\t", "|", ",", _SPACES)
_PADDING = " \t,;|\"'"
_COMMENT_MARKS = ("#", "%", "//", "```")
_MAX_TITLE_LINES = 100
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u200b": None})
_BOX_WORDS = re.compile(r"(?<![a-z])(c?[xy](c|min|tl)?|left|top|width|height)(?![a-z])", re.IGNORECASE)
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
    heading, rows, line_numbers = _find_rows(_with_plain_signs(text).split("\n"), path)

    def refuse(row: int, cause: str) -> InputError:
        return InputError(cause, path, line_numbers[row])

    if not rows:
        return Table(None, np.empty((0, 0)), lambda column: [], refuse)
    separator = _separator(rows[0])
    values = _read_plain(rows, separator)
    if values is None:
        values = _read_cells(_split_evenly(rows, separator, refuse), refuse)

    def words(column: int) -> list[str]:
        return [_split_row(row, separator)[column] for row in rows]

    return Table(_header(heading, separator, values), values, words, refuse)


def to_number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, or None if it is no number."""
    if "_" in cell:  # Python would read the id 1_2 as twelve
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _with_plain_signs(text: str) -> str:
    """Full-width digits and commas, no-break spaces and the typeset minus become the ordinary ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS)


def _find_rows(lines: list[str], path: Path) -> tuple[list[str], list[str], Sequence[int]]:
    """The lines above the data, the rows of data, and the rows' line numbers."""
    if _are_bare_rows(rows := lines if lines[-1] else lines[:-1]):
        return [], rows, range(1, len(rows) + 1)
    filled = {number: line for number, line in enumerate(lines, 1) if line.strip(_PADDING)}
    if long := [number for number, line in filled.items() if len(line) > MAX_LINE_LENGTH]:
        raise InputError(f"the line is over the limit of {MAX_LINE_LENGTH:,} characters", path, long[0])
    heading = list(takewhile(lambda line: not _is_data(line), islice(filled.values(), _MAX_TITLE_LINES)))
    repeated = set(heading)  # the header comes again where two files were joined
    numbers = [number for number, line in filled.items() if line not in repeated and not _is_comment(line)]
    rows = [filled[number] for number in numbers]
    is_table = _is_data(rows[0]) if rows else _could_head_an_empty_table(heading)
    if not is_table:
        raise InputError("found no rows of numbers; expected frame, id, x, y, width, height", path, 1)
    return heading, rows, numbers


def _are_bare_rows(lines: list[str]) -> bool:
    """The usual file, told quickly: every line begins with a digit, so it is neither blank nor a comment."""
    is_bare = bool(lines) and min(lines) >= "0" and max(lines)[0] <= "9"
    return is_bare and max(map(len, lines)) <= MAX_LINE_LENGTH and _is_data(lines[0])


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
    return _is_numeric(line) and not _is_comment(line)


def _is_numeric(line: str) -> bool:
    """Also true of a damaged row, which must be refused and not passed over as a title."""
    cells = [cell for cell in _split(line, _separator(line)) if cell]
    count = _count_numbers(cells)
    return count >= 2 and (count >= 5 or count > len(cells) / 2) and not _is_numbered_header(cells)


def _is_numbered_header(cells: list[str]) -> bool:
    """pandas calls unnamed columns 0, 1, 2 and so on."""
    return len(cells) >= 6 and cells == [str(column) for column in range(len(cells))]


def _names_a_box(line: str) -> bool:
    return len(_BOX_WORDS.findall(line)) >= 2


def _is_comment(line: str) -> bool:
    """A row that begins with a spreadsheet's #N/A or an id such as #7 is no comment."""
    line = line.lstrip()
    return line.startswith(_COMMENT_MARKS) and (line.lstrip("#%/").startswith(" ") or not _is_numeric(line))


def _could_head_an_empty_table(heading: list[str]) -> bool:
    last = next((line for line in reversed(heading) if not _is_comment(line)), None)
    return last is None or _names_a_box(last) or _is_numbered_header(last.strip(",").split(","))


def _header(heading: list[str], separator: str, values: Floats) -> list[str] | None:
    """The last line that names a box's columns, or else the line above the data if it is as wide."""
    count, width = values.shape
    lines = [line.lstrip("#%/") for line in heading]
    if line := next(filter(_names_a_box, reversed(lines)), None):
        splits = (_split(line, one) for one in (separator, *_SEPARATORS))
        names = next((cells for cells in splits if len(cells) >= 4), [])
    elif not lines or len(names := _split(lines[-1], separator)) < width - 1:
        return None
    # R, and a printed DataFrame, give the column of row labels no name.
    if len(names) == width - 1 > 5 and len(np.unique(values[:, 0])) == count and np.ptp(values[:, 1]) > 0:
        return ["", *names]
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
