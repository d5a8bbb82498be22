"""Tables as aligned text, CSV, Markdown or LaTeX, in which any label stays plain text."""

import csv
import io
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from mottrack.core.errors import InputError, unknown_name
from mottrack.experiment.storage.names import spreadsheet_text

Columns: TypeAlias = Mapping[str, list[Any]]

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # `\\` would take them as its own arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def format_table(table: Any, style: str) -> str:
    """Lists by name, or the columns of a DataFrame. CSV keeps every digit; the others round for reading."""
    if style not in _STYLES:
        raise InputError(unknown_name("table format", style, _STYLES))
    columns = table if isinstance(table, Mapping) else table.astype(object).where(table.notna(), None)
    return _STYLES[style]({name: list(values) for name, values in columns.items()})


def _shown(table: Columns, escape: Callable[[str], str]) -> list[list[str]]:
    """The header and the rows as text. A column of fractions gets three decimals, and other scores two."""
    columns = []
    for name, values in table.items():
        decimals = _decimals(values)
        columns.append([_cell(value, decimals, escape) for value in (name, *values)])
    return [list(row) for row in zip(*columns, strict=True)]


def _decimals(values: list[object]) -> int:
    sizes = [abs(value) for value in values if isinstance(value, float) and not math.isnan(value)]
    return 3 if 0 < max(sizes, default=0) <= 1 else 2


def _cell(value: object, decimals: int, escape: Callable[[str], str]) -> str:
    if _is_missing(value):
        return "-"
    return f"{value:.{decimals}f}" if isinstance(value, float) else escape(" ".join(str(value).split()))


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _numeric(table: Columns) -> list[bool]:
    return [not any(isinstance(value, str) for value in values) for values in table.values()]


def _width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _aligned(table: Columns) -> str:
    def printable(text: str) -> str:
        return "".join(sign if sign.isprintable() else "?" for sign in text)

    rows = _shown(table, printable)
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def pad(cell: str, width: int, right: bool) -> str:
        space = " " * (width - _width(cell))
        return space + cell if right else cell + space

    return "".join("  ".join(map(pad, row, widths, _numeric(table))).rstrip() + "\n" for row in rows)


def _csv(table: Columns) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return spreadsheet_text(value.replace("\r", "\n"))
        return "" if _is_missing(value) else value

    output = io.StringIO()
    rows = [tuple(table), *zip(*table.values(), strict=True)]
    csv.writer(output, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return output.getvalue()


def _markdown(table: Columns) -> str:
    def escape(text: str) -> str:
        marked = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
        return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    header, *body = _shown(table, escape)
    rule = ["---:" if numeric else "---" for numeric in _numeric(table)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *body])


def _latex(table: Columns) -> str:
    def escape(text: str) -> str:
        return text.translate(str.maketrans(_LATEX))

    header, *body = (" & ".join(row) + r" \\" for row in _shown(table, escape))
    alignment = "".join("r" if numeric else "l" for numeric in _numeric(table))
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


_STYLES = {"table": _aligned, "csv": _csv, "markdown": _markdown, "latex": _latex}
