"""What Ultralytics' exporter writes into a model."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Metadata:
    """`task` is None for a model from elsewhere. `end_to_end` is a head or an export that needs no NMS."""

    names: list[str]
    task: str | None
    end_to_end: bool

    @classmethod
    def of(cls, entries: Mapping[str, str]) -> Self:
        names, arguments = _literal(entries.get("names")), _literal(entries.get("args"))
        with_nms = isinstance(arguments, dict) and arguments.get("nms") is True
        return cls(_listed(names), entries.get("task"), with_nms or entries.get("end2end") == "True")


def _literal(text: str | None) -> Any:
    try:
        return ast.literal_eval(text or "")
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def _listed(names: Any) -> list[str]:
    """From a list, or a mapping whose keys count from 0, as numbers or, in JSON, as text."""
    if isinstance(names, dict):
        by_number = {str(key): name for key, name in names.items()}
        names = [by_number.get(str(number)) for number in range(len(by_number))]
    return (
        [str(name).lower() for name in names] if isinstance(names, list | tuple) and None not in names else []
    )
