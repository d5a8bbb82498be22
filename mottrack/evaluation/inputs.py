"""Whatever `evaluate` was given, as a truth and a result for each sequence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.reading import one_video, read_named, read_videos
from mottrack.data.formats.rows import NO_ID, BoxRows
from mottrack.data.formats.search import find_results, find_truths, holds_sequences, matching_name
from mottrack.data.formats.source import Source

_UNNAMED = "sequence"


@dataclass(frozen=True)
class Side:
    """One sequence's truth or result, with what is known of where it came from. See `BoxRows`."""

    tracks: Tracks
    options: ReadOptions
    path: Path | None = None
    format: str = "MOT"
    id_names: dict[int, str] = field(default_factory=dict)
    origin: int | None = None
    video: str | None = None
    notes: Sequence[str] = ()
    images: Mapping[str, tuple[str | None, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: BoxRows, options: ReadOptions) -> "Side":
        rows = rows.identified()
        facts = rows.format, rows.id_names, rows.origin, rows.video, rows.notes, rows.images
        return cls(rows.to_tracks(), options, rows.path, *facts)


def load_truths(truth: Any, result: Any, options: ReadOptions) -> dict[str, Side]:
    """By sequence name. The result is needed only to tell its files from the truth's."""
    if isinstance(truth, Mapping):
        return {str(name): _load(source, str(name), options) for name, source in truth.items()}
    if (source := _open(truth)) is None:
        return {_UNNAMED: _load(truth, _UNNAMED, options)}
    videos = read_named(find_truths(source, _as_path(result)), options)
    return {name: Side.of(rows, options) for name, rows in videos.items()}


def load_results(
    result: Any, truths: dict[str, Side], options: ReadOptions
) -> tuple[dict[str, Side], list[str]]:
    """The results by sequence name, and the names of those that have no truth."""
    source = _open(result)
    if isinstance(result, Mapping):
        given = {str(name): one for name, one in result.items()}
        spare = [name for name in given if name not in truths]
        results = {
            name: _load(given[name], name, _citing(options, [truths[name]]))
            for name in truths
            if name in given
        }
    elif source is None:
        results, spare = {name: _load(result, name, options) for name in truths if len(truths) == 1}, []
    else:
        results, spare = _in_folder(source, truths, options) if holds_sequences(source) else ({}, [])
        if not results and (source.archive or not holds_sequences(source)):
            results, spare = _in_file(source, truths, options)
    if not results:
        names = ", ".join(list(truths)[:5]) + (", ..." if len(truths) > 5 else "")
        raise InputError(
            f"no result is named after a sequence of the ground truth ({names})", _as_path(result)
        )
    return results, spare


def _in_folder(
    folder: Source, truths: dict[str, Side], options: ReadOptions
) -> tuple[dict[str, Side], list[str]]:
    """A result is named after its sequence, or after the video that the truth's file names."""
    paths = {name: side.path for name, side in truths.items()}
    found, unused = find_results(folder, paths)
    if not found:
        by_video, unused = find_results(
            folder, {side.video or name: side.path for name, side in truths.items()}
        )
        found = {name: by_video[side.video] for name, side in truths.items() if side.video in by_video}
    results = {name: _load(file, name, _citing(options, [truths[name]])) for name, file in found.items()}
    return results, [file.path.name for file in unused]


def _in_file(
    file: Source, truths: dict[str, Side], options: ReadOptions
) -> tuple[dict[str, Side], list[str]]:
    videos = read_videos(file, _citing(options, list(truths.values())))
    if len(videos) == len(truths) == 1:
        return {name: Side.of(rows, options) for name in truths for rows in videos.values()}, []
    ours = {rows.video: name for name, rows in videos.items() if rows.video} | {name: name for name in videos}
    pairs = {
        name: ours[key]
        for name, side in truths.items()
        if (key := matching_name(name, ours) or matching_name(side.video or name, ours))
    }
    results = {name: Side.of(videos[own], options) for name, own in pairs.items()}
    return results, [name for name in videos if name not in pairs.values()]


def _citing(options: ReadOptions, truths: list[Side]) -> ReadOptions:
    """Image ids are unique only within one file."""
    if len({side.path for side in truths}) > 1:
        return options
    return replace(options, images={key: place for side in truths for key, place in side.images.items()})


def _load(given: Any, name: str, options: ReadOptions) -> Side:
    if (source := _open(given)) is not None:
        return Side.of(one_video(read_videos(source, options), name, source), options)
    if isinstance(given, Tracks) and not _has_odd_ids(given):
        return Side(given, options)
    from mottrack.data.formats.memory import read_memory  # pandas is slow to load

    what = f"the {options.role}" + ("" if name == _UNNAMED else f" of {name}")
    return Side.of(read_memory(given, what, options), options)


def _has_odd_ids(tracks: Tracks) -> bool:
    """Ids of -1, or one id twice in a frame, are treated as they would be in a file."""
    return bool(
        (tracks.ids == NO_ID).any() or ((np.diff(tracks.frames) == 0) & (np.diff(tracks.ids) == 0)).any()
    )


def _open(given: Any) -> Source | None:
    if isinstance(given, Source):
        return given
    return None if (path := _as_path(given)) is None else Source.open(path)


def _as_path(source: Any) -> Path | None:
    if not isinstance(source, str | PathLike):
        return None
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError("no such file or folder", path)
    return path
