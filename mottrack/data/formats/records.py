"""JSON objects, whose values are checked for their type as they are taken."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError


@dataclass(frozen=True, slots=True)
class Record:
    """`place` says where it stands in the file. A null counts as absent."""

    values: dict[str, Any]
    path: Path
    place: str = ""

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}" if self.place else cause, self.path)

    def first(self, *keys: str) -> Any:
        """The value of the first of these keys that has one."""
        return next((self.values[key] for key in keys if self.values.get(key) is not None), None)

    def word(self, *keys: str) -> str | None:
        value = self.first(*keys)
        if isinstance(value, list | dict):
            raise self.refuse(f"'{keys[0]}' must be text or a number")
        return None if value is None else str(value).strip()

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and self.first(key) is None:
            return default
        if math.isnan(value := as_number(self.first(key))):
            raise self.refuse(f"'{key}' must be a number")
        return value

    def is_set(self, *keys: str) -> bool:
        value = self.first(*keys)
        return as_number(value) > 0 or (isinstance(value, str) and value.lower() == "true")

    def inner(self, key: str) -> Record:
        """The object under this key, or an empty one."""
        value = self.first(key)
        return Record(value if isinstance(value, dict) else {}, self.path, self.place)

    def items(self, key: str, noun: str) -> list[Record]:
        """The objects in the list under this key."""
        value = self.first(key)
        if not isinstance(value, list | None):
            raise self.refuse(f"'{key}' must be a list")
        return records(value or [], noun, self.path, self.place)


def records(values: list[Any], noun: str, path: Path, within: str = "") -> list[Record]:
    """Each is called by `noun` and its position."""
    found = []
    for position, value in enumerate(values, 1):
        found.append(Record(value, path, f"{within}, {noun} {position}".removeprefix(", ")))
        if not isinstance(value, dict):
            raise found[-1].refuse("expected an object in braces")
    return found


def first_object(content: Any) -> dict[str, Any]:
    """The first item of a list of objects, or else an empty one."""
    return content[0] if isinstance(content, list) and content and isinstance(content[0], dict) else {}


def as_number(value: Any) -> float:
    """NaN for what is none."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
