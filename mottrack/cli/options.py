"""Options that `run` and `tune` share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="The experiment; by default the demo.")
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", min=1, help="Worker processes; by default one a core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="URL", help="Run on the Dask cluster with this scheduler address.")
]
