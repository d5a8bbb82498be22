"""Tables as CSV, Markdown or LaTeX, in which any label stays plain text."""

import csv
import io
import re
from collections.abc import Callable
from numbers import Integral, Real

import pandas as pd

from mottrack.core.errors import InputError, unknown_name
from mottrack.experiment.names import spreadsheet_text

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


def format_table(table: pd.DataFrame, style: str) -> str:
    """The columns of `table`, without its index. CSV keeps every digit; the others round for reading."""
    if style not in _STYLES:
        raise InputError(unknown_name("table format", style, _STYLES))
    return _STYLES[style](table)


def format_cell(value: object, escape: Callable[[str], str] = str) -> str:
    """A count in full, a score to two decimals (three below 1), a dash for no value, or escaped text."""
    if pd.isna(value):
        return "-"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return f"{value:.3f}" if 0 < abs(float(value)) < 1 else f"{value:.2f}"
    return escape(" ".join(str(value).split()))


def _rows(table: pd.DataFrame) -> list[tuple]:
    return [tuple(table.columns), *table.itertuples(index=False, name=None)]


def _numeric(table: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes]


def _csv(table: pd.DataFrame) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return spreadsheet_text(value.replace("\r", "\n"))
        return "" if pd.isna(value) else value

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(cell, row) for row in _rows(table))
    return output.getvalue()


def _markdown(table: pd.DataFrame) -> str:
    def escape(text: str) -> str:
        marked = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
        return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    header, *body = ([format_cell(value, escape) for value in row] for row in _rows(table))
    rule = ["---:" if numeric else "---" for numeric in _numeric(table)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *body])


def _latex(table: pd.DataFrame) -> str:
    def escape(text: str) -> str:
        return text.translate(str.maketrans(_LATEX))

    header, *body = (" & ".join(format_cell(value, escape) for value in row) + r" \\" for row in _rows(table))
    alignment = "".join("r" if numeric else "l" for numeric in _numeric(table))
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


_STYLES = {"csv": _csv, "markdown": _markdown, "latex": _latex}
