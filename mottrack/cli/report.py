"""`mottrack report`."""

from pathlib import Path
from typing import Annotated

import typer

from mottrack.cli.progress import tell


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder that `mottrack run` wrote.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the page here, not to RUN/report.html."),
    ] = None,
    style: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="NAME", help="Only print the leaderboard, as csv, markdown or latex."
        ),
    ] = None,
) -> None:
    """Print a run's summary and build its report again, without tracking."""
    from rich.console import Console

    from mottrack.core.errors import InputError
    from mottrack.experiment.storage.store import StoredRun
    from mottrack.report.groups import leaderboards
    from mottrack.report.tables import format_table
    from mottrack.report.terminal import print_summary

    if style is not None and output is not None:
        raise InputError("--format prints a table and writes no page; save it with '> FILE', not --output")
    stored = StoredRun(run)
    if style is not None:
        print(format_table(leaderboards(stored), style), end="")
        return
    from mottrack.report.page import write_report

    print_summary(stored, Console(), write_report(stored, output, warn=tell))
