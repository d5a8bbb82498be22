"""Checking a file that a command will write, before the work that fills it."""

import os
from collections.abc import Iterable
from pathlib import Path

from mottrack.core.errors import InputError


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or that is one of `inputs` under any name."""
    if output.is_dir():
        raise InputError("this is a folder; give the name of a file to write", output)
    if output.exists():
        if any(one.exists() and output.samefile(one) for one in inputs):
            raise InputError(
                "this is one of the inputs and will not be overwritten; write to another file", output
            )
        if not output.is_file():  # a device or a pipe
            return
    folder = next(parent for parent in output.resolve().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"cannot be written, because '{folder}' is a file", output)
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot be written, because the folder '{folder}' is read-only", output)
