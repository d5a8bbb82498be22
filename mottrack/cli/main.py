"""The `mottrack` command: its subcommands, and how each kind of failure ends the process."""

import errno
import importlib
import os
import re
import sys
import threading
from functools import partial
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from mottrack.core.errors import AN_ADDRESS, InputError, MissingDependencyError, MottrackError, is_address
from mottrack.core.files import can_spell, unspellable
from mottrack.core.version import __version__
from mottrack.data.live import RECEIVER_THREAD

COMMANDS = ("compare", "label", "run", "track", "eval", "report", "render", "tune", "convert", "list", "init")

FAILED, BAD_INPUT = 1, 2
_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def _create_app(arguments: list[str]) -> typer.Typer:
    """A command that is named needs none of the others."""
    # Plain help: drawing it with rich takes longer than everything else that `--help` does.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    for name in set(arguments[:1]).intersection(COMMANDS) or COMMANDS:
        app.command(name)(importlib.import_module(f"mottrack.cli.{name}").command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mottrack {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Which tracker works on my footage, and where does it fail? Start with `mottrack compare VIDEO`."""


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: 0 done, 1 a job failed, 2 bad input or usage."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A file or a pipe gets UTF-8. A name that a terminal cannot show is no failure.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        _run(arguments)
    except SystemExit as stop:
        if arguments is None and any(thread.name == RECEIVER_THREAD for thread in threading.enumerate()):
            # It is stuck on a silent stream, and an ordinary exit would wait for it. All files are closed.
            sys.stdout.flush()
            os._exit(int(stop.code or 0))
        raise


def _run(arguments: list[str] | None) -> None:
    fail = partial(_fail, sys.argv[1:] if arguments is None else arguments)
    try:
        _create_app(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="mottrack")
    except (InputError, MissingDependencyError) as error:
        fail(str(error), BAD_INPUT)
    except MottrackError as error:
        fail(str(error), FAILED)
    except UnicodeEncodeError as error:
        if can_spell(error.object):
            raise
        fail(str(unspellable(error.object)), BAD_INPUT)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        fail(cause, FAILED if error.errno in _MACHINE_FAULTS else BAD_INPUT)


def _fail(arguments: list[str], cause: str, status: int) -> NoReturn:
    for argument in arguments:
        value = argument.partition("=")[2] if argument.startswith("--") else argument
        if is_address(value) and re.search("[@=]", value):
            cause = cause.replace(value, AN_ADDRESS).replace(str(Path(value)), AN_ADDRESS)
    print(f"error: {cause}", file=sys.stderr)
    sys.exit(status)
