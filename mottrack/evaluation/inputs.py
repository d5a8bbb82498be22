"""Whatever `evaluate` was given, as a truth and a result for each sequence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_rows
from mottrack.data.formats.memory import read_memory
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.search import find_results, find_truths, holds_sequences, sequence_name

_UNNAMED = "sequence"


@dataclass(frozen=True)
class Side:
    """One sequence's truth or result, with what is known of where it came from."""

    tracks: Tracks
    options: ReadOptions
    path: Path | None = None
    format: str = "MOT"
    id_names: dict[int, str] = field(default_factory=dict)


def load_side(source: Any, name: str, options: ReadOptions) -> Side:
    """Read a path, an array or a DataFrame. Tracks need no reading."""
    if isinstance(source, Tracks):
        return Side(source, options)
    path = _as_path(source)
    what = f"the {options.role}" + ("" if name == _UNNAMED else f" of {name}")
    rows = read_rows(path, options) if path else read_memory(source, what, options)
    return Side(rows.to_tracks(), options, path, rows.format, rows.id_names)


def pair_sources(truth: Any, result: Any) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    """Truths and results by sequence name, and the names of results that have no truth."""
    path = _as_path(result)
    truths = _name_truths(truth, path)
    if path and holds_sequences(path):
        paths = {name: _as_path(source) for name, source in truths.items()}
        found, unused = find_results(path, paths)
        results: dict[str, Any] = dict(found)
        spare = [file.name for file in unused]
    else:
        results = _name_results(result, path, list(truths))
        spare = [name for name in results if name not in truths]
    if results.keys().isdisjoint(truths):
        names = ", ".join(list(truths)[:5]) + (", ..." if len(truths) > 5 else "")
        raise InputError(f"no result is named after a sequence of the ground truth ({names})", path)
    return truths, results, spare


def _as_path(source: Any) -> Path | None:
    if not isinstance(source, str | PathLike):
        return None
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError("no such file or folder", path)
    return path


def _name_truths(truth: Any, results: Path | None) -> dict[str, Any]:
    if isinstance(truth, Mapping):
        return {str(name): source for name, source in truth.items()}
    return find_truths(path, results) if (path := _as_path(truth)) else {_UNNAMED: truth}


def _name_results(result: Any, path: Path | None, sequences: list[str]) -> dict[str, Any]:
    if isinstance(result, Mapping):
        return {str(name): source for name, source in result.items()}
    if len(sequences) == 1:
        return {sequences[0]: result}
    return {sequence_name(path) if path else _UNNAMED: result}
