"""What `track` and `render` share: their drawing options, and progress through frames."""

import sys
from collections.abc import Generator, Iterable
from typing import Annotated, TypeVar

from typer import Option

T = TypeVar("T")

Trail = Annotated[float, Option(metavar="SECONDS", min=0, help="Length of the trails in the video.")]
Masks = Annotated[bool, Option("--masks", help="Draw each target's pixels (spa).")]
Particles = Annotated[bool, Option("--particles", help="Draw the particles of a particle filter.")]
Points = Annotated[bool, Option("--points", help="Draw the skeleton points (spa).")]
Seed = Annotated[int, Option(metavar="N", min=0, help="The tracker's random seed.")]


def counted(frames: Iterable[T], activity: str, total: int | None) -> Generator[T, None, None]:
    """Pass frames through, with a progress bar if standard error is a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns, TimeRemainingColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        yield from bar.track(frames, total, description=activity)


def tell(*notes: str) -> None:
    """Print each note once, on standard error."""
    for note in dict.fromkeys(notes):
        print(f"note: {note}", file=sys.stderr)
