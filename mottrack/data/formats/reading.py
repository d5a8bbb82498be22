"""From a source to the boxes of each video in it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.words import listed
from mottrack.data.formats import unread
from mottrack.data.formats.interface import Format
from mottrack.data.formats.known import FORMATS
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.search import find_in_archive, matching_name, sequence_name
from mottrack.data.formats.source import Source


def read_videos(source: Source, options: ReadOptions, *, detections: bool = False) -> dict[str, BoxRows]:
    """By name. A sole video is named after its file. In a zip file, `detections` are its det.txt."""
    is_zip = source.archive is not None and source.path == source.archive.path
    files = find_in_archive(source, detections) if is_zip else {sequence_name(source): source}
    return read_named(files, options)


def read_named(files: dict[str, Source], options: ReadOptions) -> dict[str, BoxRows]:
    """Each file's video under the file's name, or its several videos under their own."""
    videos: dict[str, BoxRows] = {}
    for name, file in files.items():
        found = _read(file, options)
        for position, rows in enumerate(found, 1):
            own = name if len(found) == 1 else rows.video or name
            videos[f"{own}-{position}" if own in videos or (own != name and own in files) else own] = rows
    return videos


def one_video(videos: dict[str, BoxRows], name: str | None, source: Source, remedy: str = "") -> BoxRows:
    """The only video, or else the one with this name."""
    if len(videos) == 1:
        return next(iter(videos.values()))
    if name is not None and (found := matching_name(name, videos)) is not None:
        return videos[found]
    lack = remedy if name is None else unknown_name("sequence", name, videos)
    raise InputError(f"the file holds several videos ({listed(list(videos))}); {lack}", source.path)


def files_read(path: Path) -> list[Path]:
    """The file, or those in a folder of labels."""
    if not path.is_dir():
        return [path]
    return sorted(file for suffix in ("txt", "xml") for file in path.rglob(f"*.{suffix}") if file.is_file())


def format_of(source: Source) -> Format:
    """The format that the content shows, whatever the file is called."""
    if source.syntax == "table":
        unread.refuse_text(source.text, source.path)
    elif source.syntax == "json":
        unread.refuse_json(source.json, source.path)
    formats = (one for one in FORMATS if source.syntax in one.syntaxes and one.recognises(source))
    if (chosen := next(formats, None)) is None:
        raise _unknown(source)
    return chosen


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    with np.errstate(all="ignore"):  # what overflows is refused as infinite
        read = format_of(source).read(source, options)
    videos = [replace(_consistent(rows), path=source.path).with_origin(options.pixel_origin) for rows in read]
    videos = [_with_encoding_note(rows, source) for rows in videos]
    source.forget()
    return videos


def _consistent(rows: BoxRows) -> BoxRows:
    if rows.scope.is_labelled(rows.frames.astype(np.int64)).all():
        return rows
    note = (
        "boxes lie outside the frames that the file says were labelled, so every frame is taken as labelled"
    )
    return replace(rows, scope=replace(rows.scope, frames=None)).noting(note)


def _with_encoding_note(rows: BoxRows, source: Source) -> BoxRows:
    """A guessed code page matters only to names."""
    names = [*rows.class_names.values(), *rows.id_names.values(), rows.video or ""]
    return (
        rows.noting(source.encoding_note) if source.encoding_note and not "".join(names).isascii() else rows
    )


def _unknown(source: Source) -> InputError:
    if source.syntax == "folder":
        cause = "expected a file, or a folder of YOLO text or Pascal VOC files named by frame number"
        return InputError(cause, source.path)
    expected = "COCO JSON, or that of BDD100K, Label Studio or supervision"
    if source.syntax == "xml":
        unread.refuse_xml(source.root_tag, source.path)
        expected = f"CVAT, CVML, UA-DETRAC or Pascal VOC, not <{source.root_tag[:40]}>"
    return InputError(
        f"mottrack does not read this {source.syntax.upper()}; expected {expected}", source.path
    )
