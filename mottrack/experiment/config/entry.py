"""A value of a config that knows where it was written, and reads itself as the type that is wanted."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError, MissingDependencyError, unknown_name
from mottrack.core.files import can_spell, unspellable
from mottrack.core.params import ParamError
from mottrack.experiment.storage.fingerprints import FILE_PARAMETERS

VARIABLE = re.compile(r"\$\{(\w+)\}")


@dataclass(frozen=True)
class Entry:
    """`value` is a scalar, a list of entries or a dict of entries.

    `written` is a scalar's own text, so that a label such as 007 or no is not read as a number or a truth
    value. A config given in Python has no `file` and `line`.
    """

    value: Any
    file: Path | None = None
    line: int | None = None
    written: str | None = None

    @classmethod
    def of(cls, value: Any) -> Entry:
        """Wrap plain Python data."""
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            return cls({str(key): cls.of(item) for key, item in value.items()})
        if isinstance(value, list | tuple | range):
            return cls([cls.of(item) for item in value])
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, type) or callable(value):
            value = f"{value.__module__}:{getattr(value, '__qualname__', value)}"
        if not isinstance(value, str | int | float | None):
            raise InputError(f"a config holds text, numbers, lists and dicts, not {type(value).__name__}")
        return cls(value, written=str(value))

    @property
    def folder(self) -> Path:
        """What relative paths start from."""
        return Path.cwd() if self.file is None else self.file.absolute().parent

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    @contextmanager
    def blamed(self, params: Mapping[str, Entry] | None = None) -> Iterator[None]:
        """Give this line, or that of the parameter at fault, to errors that name no line of their own."""
        try:
            yield
        except MissingDependencyError as error:
            raise self.error(str(error)) from error
        except InputError as error:
            if error.line is not None:
                raise
            key = error.key if isinstance(error, ParamError) else None
            raise (params or {}).get(key or "", self).error(str(error)) from error

    def mapping(self, what: str, keys: Collection[str] | None = None) -> dict[str, Entry]:
        """The entries by key; with `keys`, no other key is allowed. An empty value is an empty mapping."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self._expected(what, "a mapping of 'key: value' pairs")
        for key, entry in self.value.items():
            if keys is not None and key not in keys:
                raise entry.error(f"{what}: {unknown_name('key', key, keys)}")
        return dict(self.value)

    def fields(self, what: str, main_key: str, keys: Collection[str] | None = None) -> dict[str, Entry]:
        """A mapping whose short form is just the value of `main_key`. Keys left empty count as absent."""
        if not isinstance(self.value, dict):
            return {main_key: self}
        return {key: entry for key, entry in self.mapping(what, keys).items() if entry.value is not None}

    def items(self, what: str) -> list[Entry]:
        """The entries of a list that may not be empty. One value stands for a list of one."""
        if self.value is None or self.value == []:
            raise self.error(f"{what} must list at least one entry")
        return list(self.value) if isinstance(self.value, list) else [self]

    def text(self, what: str) -> str:
        if self.value is None or self.written is None or not self.written.strip():
            raise self._expected(what, "text")
        return self.written

    def choice(self, what: str, valid: Collection[str]) -> str:
        if (text := self.text(what)) not in valid:
            raise self.error(unknown_name(what, text, valid))
        return text

    def whole_number(self, what: str, low: int, high: int) -> int:
        if type(self.value) is not int or not low <= self.value <= high:
            raise self._expected(what, f"a whole number from {low} to {high:,}")
        return self.value

    def number(self, what: str, above: float = -math.inf) -> float:
        if type(self.value) not in (int, float) or not above < self.value < 1e300:
            raise self._expected(what, "a number" if above == -math.inf else f"a number above {above:g}")
        return float(self.value)

    def path(self, what: str, base: Path | None = None) -> Path:
        """An absolute path, with ${VAR} and ~ expanded, that starts from `base` or the config's folder."""
        text = self._expand(self.text(what))
        if "\0" in text:
            raise self.error(f"{what} holds a null character")
        if not can_spell(text):
            raise self.error(str(unspellable(text)))
        try:
            return tidied((base or self.folder) / Path(text).expanduser())
        except RuntimeError:
            raise self.error(f"{what}: the home folder in '{text}' is unknown") from None

    def plain(self) -> Any:
        """The value as ordinary Python data, with ${VAR} expanded."""
        if isinstance(self.value, dict):
            return plain(self.value)
        if isinstance(self.value, list):
            return [entry.plain() for entry in self.value]
        return self._expand(self.value) if isinstance(self.value, str) else self.value

    def _expand(self, text: str) -> str:
        for name in VARIABLE.findall(text):
            if not os.environ.get(name):
                raise self.error(f"the environment variable {name} is not set; try: export {name}=...")
        return VARIABLE.sub(lambda found: os.environ[found[1]], text)

    def _expected(self, what: str, expected: str) -> InputError:
        kinds = {dict: "a mapping", list: "a list", type(None): "empty"}
        return self.error(
            f"{what} must be {expected}, but is {kinds.get(type(self.value), repr(self.written))}"
        )


def plain(entries: Mapping[str, Entry]) -> dict[str, Any]:
    """Entries by key as ordinary Python data."""
    return {key: entry.plain() for key, entry in entries.items()}


def read_params(entries: Mapping[str, Entry]) -> dict[str, Any]:
    """Parameters, where a model file that lies beside the config gets its full path."""
    params = plain(entries)
    for key in FILE_PARAMETERS:
        if params.get(key) and isinstance(params[key], str) and (file := entries[key].path(key)).is_file():
            params[key] = str(file)
    return params


def tidied(path: Path) -> Path:
    """Without '..' where that is the same place. Links stay, since they give sequences their names."""
    shorter = Path(os.path.normpath(path))
    return shorter if os.path.realpath(shorter) == os.path.realpath(path) else path
