"""The names of class numbers."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TypeAlias

from mottrack.core.errors import InputError

ClassNames: TypeAlias = Mapping[int, str]

NO_CLASS = -1  # for a box without a class among boxes that have one
VISDRONE_CLASSES = (
    *("ignored region", "pedestrian", "people", "bicycle", "car", "van", "truck"),
    *("tricycle", "awning-tricycle", "bus", "motor", "others"),
)
VISDRONE_REGIONS = (0, 11)
_NO_NAMES: ClassNames = MappingProxyType({})


def frozen_names(names: ClassNames | Iterable[str] | None) -> ClassNames:
    """A read-only mapping. A list names the classes from 0, as detectors number them."""
    if not names or isinstance(names, MappingProxyType):
        return names or _NO_NAMES  # type: ignore[return-value]
    pairs = names.items() if isinstance(names, Mapping) else enumerate(names)
    try:
        return MappingProxyType({int(number): str(name) for number, name in pairs})
    except (TypeError, ValueError):
        raise InputError("class names must be a list, or a mapping from class numbers to names") from None


def merged_names(tables: Iterable[ClassNames]) -> ClassNames:
    """The names in any of the tables, which must agree."""
    merged: dict[int, str] = {}
    for table in {id(table): table for table in tables}.values():
        for number, name in table.items():
            if merged.setdefault(number, name) != name:
                raise InputError(f"class {number} is '{merged[number]}' in one place and '{name}' in another")
    return merged
