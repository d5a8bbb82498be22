"""metrics.csv and classes.csv."""

import csv
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from mottrack.core.files import atomic_write
from mottrack.experiment.storage.names import spreadsheet_text
from mottrack.experiment.storage.quarantine import without_link
from mottrack.experiment.storage.store import StoredRun, column_order


def write_tables(run: StoredRun) -> None:
    """Write metrics.csv from the jobs that have ended, and classes.csv if classes were scored apart."""
    _write_table(run.path / "metrics.csv", run.rows, column_order(run.rows))
    if rows := run.class_rows:
        _write_table(run.path / "classes.csv", rows, list(dict.fromkeys(key for row in rows for key in row)))
    else:
        (run.path / "classes.csv").unlink(missing_ok=True)


def follow_labels(run: StoredRun) -> None:
    """Write the tables again if the run has labels, or has scores from labels that are gone."""
    scored = len(run.scores)
    with suppress(OSError, ValueError, csv.Error), (run.path / "metrics.csv").open(encoding="utf-8") as file:
        scored = sum(bool(row.get("HOTA")) for row in csv.DictReader(file))
    if run.labelled.truth or scored > len(run.scores):
        write_tables(run)


def _write_table(path: Path, rows: list[dict[str, Any]], columns: list[str]) -> None:
    lines = [columns, *([_cell(row.get(column)) for column in columns] for row in rows)]
    atomic_write(without_link(path), "".join(",".join(line) + "\n" for line in lines))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = spreadsheet_text(value)
        # Semicolons and tabs are quoted too, since some spreadsheets split at them.
        return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',;"\t\r\n') else text
    return "" if value is None or math.isnan(value) else str(value)
