"""What a command says on standard error: notes, and progress as a bar or, in a log, a line now and then."""

import sys
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

import typer

if TYPE_CHECKING:  # every command tells notes, and most need neither of these
    from rich.console import Console

    from mottrack.experiment.jobs.dispatch import Progress, Status

_LOG_SECONDS = 30
_INTERRUPTED = 130

T = TypeVar("T")


@contextmanager
def shown_progress() -> Iterator["Progress"]:
    """A callback that draws on standard error. On Ctrl-C, says how to go on."""
    from rich.console import Console

    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    try:
        with _bar(console) if console.is_terminal else _log(console) as progress:
            yield lambda status: progress(status) if status.total else console.print(status.stage)
    except KeyboardInterrupt:
        console.print("Interrupted. What had finished is kept, and the same command resumes.")
        raise typer.Exit(_INTERRUPTED) from None


def _describe(status: "Status") -> str:
    hint = " (a first run compiles the trackers)" if status.stage == "tracking" and not status.share else ""
    if left := status.seconds_left:
        hint = ", under a minute left" if left < 60 else f", about {left / 60:.0f} min left"
    return f"{status.stage}: {status.done} of {status.total} jobs{hint}"


@contextmanager
def _bar(console: "Console") -> Iterator["Progress"]:
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Bar(*columns, TimeElapsedColumn(), console=console, transient=True) as bar:
        task = bar.add_task("preparing", total=None)
        # Short of 1, since rich stops the clock of a full bar and another stage may follow.
        yield lambda status: bar.update(
            task, description=_describe(status), total=1, completed=min(status.share, 0.999)
        )


@contextmanager
def _log(console: "Console") -> Iterator["Progress"]:
    stage, due = "", 0.0

    def write(status: "Status") -> None:
        nonlocal stage, due
        if status.stage != stage or time.monotonic() > due:
            stage, due = status.stage, time.monotonic() + _LOG_SECONDS
            console.print(f"{status.share:4.0%} {_describe(status)}")

    yield write


def with_progress(frames: Iterable[T], activity: str, total: int | None) -> Generator[T, None, None]:
    """Pass frames through, with a progress bar if standard error is a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeRemainingColumn
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Bar(
        *columns, TimeRemainingColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        yield from bar.track(frames, total, description=activity)


def tell(*notes: str) -> None:
    """Print each note once, on standard error."""
    for note in dict.fromkeys(notes):
        print(f"note: {note}", file=sys.stderr)
