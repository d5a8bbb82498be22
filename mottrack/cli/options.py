"""Options that `run` and `tune` share."""

from typing import Annotated

import typer

Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", min=1, help="Worker processes; by default one a core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="URL", help="Run on the Dask cluster with this scheduler address.")
]
