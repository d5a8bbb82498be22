"""The summary that ends a run: a ranked table, the verdict, and what went wrong."""

import math
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mottrack.core.words import counted, listed, points, printable, shortened
from mottrack.experiment.storage.store import StoredRun
from mottrack.report.classes import ClassTable
from mottrack.report.groups import Group, groups_of
from mottrack.report.measures import SPEED, Measure
from mottrack.report.unscored import HOW_TO_READ, survey

Columns = list[tuple[str, list[str]]]  # headings, with their cells

_MOST_ROWS = 40
_MOST_REMARKS = 12
_MOST_DISAGREEMENTS = 3
_LABEL_WIDTH = 26
_FEWEST_MEASURES = 3


def print_summary(
    run: StoredRun, console: Console, page: Path | None = None, advice: str | None = None
) -> None:
    """It ends with the `page`, any `advice`, and what to type next.

    Labels are printed as `Text`, so that none is taken for markup.
    """
    groups = groups_of(run)
    for group in groups:
        console.print()
        _print_group(group, console)
    _print_remarks([("Note:", note) for note in run.notes], "yellow", console)
    _print_remarks([("Failed:", str(failure)) for failure in run.failures], "red", console)
    commands = dict.fromkeys(filter(None, (group.verdict.next_command for group in groups)))
    ending = [f"Report: {page}"] if page else []
    ending += [*(advice or "").splitlines(), *(f"Next: {command}" for command in commands)]
    if ending:
        console.print(Text("\n".join(["", *map(printable, ending)])), soft_wrap=True)


def _print_group(group: Group, console: Console) -> None:
    board = group.leaderboard
    console.print(Text(printable(group.terms), "bold"))
    if len(board):
        console.print(_table(board.head(_MOST_ROWS), group.measures, console.width))
    if len(board) > _MOST_ROWS:
        console.print(Text(f"and {counted(len(board) - _MOST_ROWS, 'more tracker')}: see metrics.csv", "dim"))
    for remark in filter(
        None, [group.seeds_remark, group.online_remark, "" if group.metric else HOW_TO_READ]
    ):
        console.print(Text(printable(remark), "dim"))
    if group.unranked:
        left_out = "Not ranked" if group.metric else "Left out"
        console.print(Text(printable(f"{left_out}, for want of results: {listed(group.unranked)}.")))
    if group.by_class:
        console.print()
        _print_classes(group.by_class, console)
    if group.metric is None:
        _print_disagreements(group, console)
    console.print()
    console.print(Text(printable(group.verdict.sentence), "bold"))
    lines = [(f"{one.question}:", f"{one.answer}. {one.evidence}") for one in group.verdict.reasons]
    if lines:
        console.print(_hanging(lines, "dim"))


def _print_disagreements(group: Group, console: Console) -> None:
    """A few, from the first sequences."""
    found = ((name, one) for name in group.sequences for one in survey(group.run, name).disagreements)
    lines = [
        ("-", f"{name}, {one}" if len(group.sequences) > 1 else str(one))
        for name, one in islice(found, _MOST_DISAGREEMENTS)
    ]
    if lines:
        console.print()
        console.print(Text("Where they disagree (the page has pictures)", "bold"))
        console.print(_hanging(lines, "dim"))


def _print_classes(table: ClassTable, console: Console) -> None:
    """The rarest classes make way until the table fits."""
    values = table.values.head(_MOST_ROWS)
    columns = [("tracker", [printable(label) for label in values.index])]
    for name, column in values.items():
        cells = shortened(printable(str(name)), _LABEL_WIDTH), [table.measure.format(one) for one in column]
        if len(columns) > 1 and _width([*columns, cells]) > console.width:
            break
        columns.append(cells)
    left_off = len(values.columns) + 1 - len(columns)
    console.print(Text(table.title, "bold"))
    console.print(_grid(columns, text_columns=[0]))
    console.print(Text(table.remark + (f" The page has {left_off} more." if left_off else ""), "dim"))


def _table(board: pd.DataFrame, measures: tuple[Measure, ...], width: int) -> Table:
    """The least telling measures make way until the table fits; the times, which are last, stay."""
    rows = board.to_dict("records")
    columns = {"#": [str(row["rank"]) for row in rows]} if "rank" in board else {}
    columns |= {"tracker": [printable(row["tracker"]) for row in rows], "mode": [row["mode"] for row in rows]}
    columns |= {one.heading: _cells(rows, one, one is measures[0]) for one in measures}
    for spare in reversed(measures[_FEWEST_MEASURES : measures.index(SPEED)]):
        if _width(list(columns.items())) > width:
            del columns[spare.heading]
    return _grid(list(columns.items()), [list(columns).index(name) for name in ("tracker", "mode")])


def _grid(columns: Columns, text_columns: list[int]) -> Table:
    """Only the first of the `text_columns` may wrap."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, (heading, _) in enumerate(columns):
        side: Literal["left", "right"] = "left" if place in text_columns else "right"
        table.add_column(Text(heading), justify=side, no_wrap=place != text_columns[0], overflow="fold")
    for cells in zip(*(cells for _, cells in columns), strict=True):
        table.add_row(*map(Text, cells))
    return table


def _cells(rows: list[dict[Any, Any]], measure: Measure, with_margin: bool) -> list[str]:
    margins = [row[f"{measure.name}_margin"] if with_margin else math.nan for row in rows]
    endings = ["" if pd.isna(margin) else f" ±{points(margin)}" for margin in margins]
    room = max(map(len, endings))
    # Rich trims the plain spaces that would keep the decimal points in line.
    return [
        measure.format(row[measure.name]) + ending.ljust(room, " ")
        for row, ending in zip(rows, endings, strict=True)
    ]


def _width(columns: Columns) -> int:
    widths = (min(max(map(cell_len, [heading, *cells])), _LABEL_WIDTH) for heading, cells in columns)
    return sum(widths) + 2 * (len(columns) - 1)


def _print_remarks(remarks: list[tuple[str, str]], style: str, console: Console) -> None:
    if len(remarks) > _MOST_REMARKS:
        remarks = [*remarks[:_MOST_REMARKS], ("", f"and {len(remarks) - _MOST_REMARKS} more")]
    if remarks:
        console.print()
    for heading, text in remarks:  # left to the terminal to wrap, so that paths in them stay whole
        console.print(Text.assemble((heading, style), " ", printable(text)), soft_wrap=True)


def _hanging(lines: list[tuple[str, str]], style: str) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(style=style, no_wrap=True)
    grid.add_column(overflow="fold")
    for heading, text in lines:
        grid.add_row(heading, Text(printable(text)))
    return grid
