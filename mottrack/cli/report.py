"""mottrack report"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    run: Annotated[Path, typer.Argument(help="The folder that `mottrack run` wrote.")],
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write the page, in place of RUN/report.html."),
    ] = None,
) -> None:
    """Print a run's summary and build its report again, without tracking."""
    from rich.console import Console

    from mottrack.experiment.store import StoredRun
    from mottrack.report.page import write_report
    from mottrack.report.terminal import print_summary

    stored = StoredRun(run)
    print_summary(stored, Console())
    print(f"\nReport: {write_report(stored, output)}")
