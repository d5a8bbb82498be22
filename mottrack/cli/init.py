"""`mottrack init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mottrack.core.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "mottrack.yaml"
    ),
) -> None:
    """Write a config to start from.

    It runs as it is, on a synthetic scene, and shows in comments how to name your own footage.
    """
    from importlib import resources

    from mottrack.core.files import atomic_write

    if file.is_dir():
        file /= "mottrack.yaml"
    if file.is_file():
        raise InputError("this file exists already; name another", file)
    atomic_write(file, resources.files("mottrack").joinpath("experiment/config/starter.yaml").read_bytes())
    print(f"Wrote {file}. Next: mottrack run --config {shlex.quote(str(file))}")
