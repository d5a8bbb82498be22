"""Errors whose message is meant for the user, and helpers that word them."""

import difflib
import importlib
import os
import re
from collections.abc import Iterable
from os import PathLike
from types import ModuleType

AN_ADDRESS = "(an address, not shown)"
# A scheme, which unlike a drive has two letters or more, or user:password@. A folder may precede it.
_ADDRESS = re.compile(r"(?:\A|[/\\])[a-z][\w+.-]+:(?=[/\\]|.*@)[^/\\]*", re.IGNORECASE)


class MottrackError(Exception):
    """A failure with a known cause. The command line prints it without a traceback."""


class InputError(MottrackError, ValueError):
    """A mistake in a file, a config or an argument."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
        if path is not None and is_address(str(path)):
            path = AN_ADDRESS
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        if self.path is None:
            return self.cause
        place = f"{self.path}" if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"


class MissingDependencyError(MottrackError, ImportError):
    """A library that this feature needs is not installed."""


def is_address(path: str) -> bool:
    """Whether this was given in place of a file, and so may hold a password."""
    found = _ADDRESS.search(path)
    return found is not None and not os.path.lexists(path[: found.end()])


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """The sentence that refuses a name and offers the nearest valid one."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"choose from: {', '.join(names) or '(none)'}"
    return f"unknown {kind} '{name}'; {hint}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or name the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"this needs the '{extra}' extra ({error}). "
            f'In your clone of mottrack, run: pip install ".[{extra}]"'
        ) from error
