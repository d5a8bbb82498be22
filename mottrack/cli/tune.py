"""`mottrack tune`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mottrack.cli.options import ConfigFile, Jobs, Scheduler
from mottrack.cli.progress import shown_progress
from mottrack.core.words import counted, typed

if TYPE_CHECKING:
    from mottrack.experiment.tuning.search import Tuned


def command(
    config: ConfigFile = None,
    tracker: Annotated[
        str | None, typer.Option(metavar="NAME", help="A label in the config, or a tracker's name.")
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", min=1, help="Trials in all, with earlier ones.")] = 50,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="HOTA, MOTA, IDF1 or AUC; by default HOTA, or AUC from start boxes."
        ),
    ] = None,
    hold_out: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SEQUENCE", help="Keep it from the search (repeatable); by default the last third."
        ),
    ] = None,
    labels: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="The run whose labels to use; by default the config's output."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="The study's folder.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Search a tracker's parameters on your footage.

    Reports the score on held-out footage beside the tuned score, and writes a config that is ready to run.
    The same command again resumes the study.
    """
    from mottrack.experiment.tuning.search import tune

    with shown_progress() as progress:
        tuned = tune(
            config,
            trials=trials,
            tracker=tracker,
            metric=metric,
            hold_out=hold_out or (),
            labels=labels,
            output=output,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    _print_study(tuned)
    _print_scores(tuned)
    for note in tuned.notes:
        print(f"Note: {note}")
    print(f"\nNext: {typed('run', '--config', tuned.config_file)}")


def _print_study(tuned: "Tuned") -> None:
    study = tuned.study
    if study.is_restarted:
        print("The footage, settings or version changed, so the search began anew; older trials stay stored.")
    if failed := [trial for trial in study.trials if trial.error]:
        print(f"{len(failed)} trials failed; the first on {failed[0].error}")
    print(f"{tuned.label}: the best of {len(study.trials)} trials is number {study.best.number}")
    for name, value in study.best.params.items():
        print(f"  {name}: {value}")


def _print_scores(tuned: "Tuned") -> None:
    print(f"\n{tuned.metric:<9} defaults   tuned")
    for title, gain in (("searched", tuned.searched), ("held out", tuned.held_out)):
        basis = f" ({counted(gain.labelled, 'labelled frame')})" if gain.labelled else ""
        print(f"{title:<9} {gain.before:8.1f} {gain.after:7.1f}   {gain.footage}{basis}")
    change, margin = tuned.held_out.after - tuned.held_out.before, tuned.held_out.margin
    amount = f"{change:.1f}" + ("" if margin is None else f" ± {margin:.1f}")
    if not tuned.study.best.params:
        print("\nNo trial beat the defaults.")
    elif change > 0 and tuned.held_out.labelled and (margin is None or change <= margin):
        print(f"\nThe held-out gain of {amount} may be luck: label more frames, or keep the defaults.")
    elif change > 0:
        print(f"\nTuning gains {amount} on the held-out footage. Trust that over the searched figure.")
    else:
        print("\nThe gain does not carry over to the held-out footage: keep the defaults.")
