"""`mottrack run`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mottrack.cli.loading import loading_libraries
from mottrack.cli.options import ConfigFile, Jobs, Scheduler
from mottrack.cli.progress import shown_progress, tell
from mottrack.core.errors import MottrackError

if TYPE_CHECKING:
    from mottrack.experiment.gate import Floor
    from mottrack.experiment.storage.store import StoredRun


def command(
    config: ConfigFile = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The run folder, in place of the config's."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    gate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fail if a score falls below those stored in FILE.")
    ] = None,
    write_gate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store this run's scores in FILE, for --gate.")
    ] = None,
) -> None:
    """Compare trackers on your footage, or run the demo.

    Runs every tracker of the config on every sequence, and writes tracks, metrics.csv and report.html.
    The same command again resumes an interrupted run, and redoes only what a change affects.
    """
    with loading_libraries():
        from rich.console import Console

        from mottrack.experiment import gate as gates
        from mottrack.experiment.runner import run_experiment
        from mottrack.report.page import write_report
        from mottrack.report.terminal import print_summary

    floors = None if gate is None else gates.read_gate(gate)
    if write_gate is not None and write_gate.exists():
        gates.read_gate(write_gate)  # only a gate is overwritten
    with shown_progress() as progress:
        stored = run_experiment(
            config,
            output=output,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            on_finish=partial(write_report, warn=tell),
        )
    print_summary(stored, Console(), stored.path / "report.html")
    if floors is not None:
        _hold_gate(floors, stored)
    if write_gate is not None:
        print(f"Stored {gates.write_gate(write_gate, stored)} scores in {write_gate}")
    refuse_failures(stored)


def refuse_failures(stored: "StoredRun") -> None:
    """End the command as failed if a job has."""
    if stored.failures:
        first = stored.failures[0]
        details = f" (traceback in {first.record_file(stored.path)})" if first.trace else ""
        count = f"{len(stored.failures)} of {len(stored.manifest['jobs'])}"
        raise MottrackError(f"{count} jobs failed; the first was {first}{details}")


def _hold_gate(floors: "list[Floor]", stored: "StoredRun") -> None:
    from mottrack.experiment.gate import falls

    if found := falls(floors, stored):
        raise MottrackError(
            "\n  ".join([f"the gate failed on {len(found)} of {len(floors)} scores:", *found])
        )
    print(f"The gate passed: all {len(floors)} stored scores are reached.")
