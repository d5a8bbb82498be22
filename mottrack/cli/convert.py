"""`mottrack convert`: annotations from any format that is read to any that is written."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mottrack.core.errors import InputError
from mottrack.core.words import listed

if TYPE_CHECKING:
    from mottrack.data.formats.rows import BoxRows

_SUFFIXES = {"mot": ".txt", "cvat": ".xml", "coco": ".json", "kitti": ".txt"}


def command(
    source: Annotated[Path, Argument(help="A file, a zip file or a folder of labels, in any known format.")],
    target: Annotated[
        Path | None,
        Argument(help="The file to write, or a folder for several videos. Default: standard output."),
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The same as TARGET.")] = None,
    format: Annotated[
        str | None, Option(help="mot, cvat, coco or kitti. Default: cvat for .xml, coco for .json, else mot.")
    ] = None,
    sequence: Annotated[str | None, Option(help="The one to convert, of several videos.")] = None,
    class_name: Annotated[str | None, Option(help="A class for boxes that have none, such as Car.")] = None,
    first_frame: Annotated[int | None, Option(help="The source's number for the first frame.")] = None,
    pixel_origin: Annotated[int | None, Option(help="0 or 1: the source's top left pixel.")] = None,
    box_format: Annotated[str | None, Option(help="xywh, xyxy or cxcywh, for text tables.")] = None,
    image_size: Annotated[str | None, Option(help="WIDTHxHEIGHT, for normalised coordinates.")] = None,
) -> None:
    """Convert tracks or detections to MOTChallenge text, CVAT XML, COCO JSON or KITTI labels."""
    from mottrack.data.formats.options import ReadOptions, parse_image_size
    from mottrack.data.formats.reading import one_video, read_videos
    from mottrack.data.formats.source import Source
    from mottrack.experiment.storage.names import file_name

    if target is not None and output is not None:
        raise InputError("name the file to write once, either after the source or with --output")
    target = target or output
    ending = target.suffix.lower() if target else ""
    format = (format or {".xml": "cvat", ".json": "coco"}.get(ending, "mot")).lower()
    opened = Source.open(source)
    options = ReadOptions(first_frame, box_format, parse_image_size(image_size), pixel_origin=pixel_origin)
    videos = read_videos(opened, options)
    jobs: list[tuple[BoxRows, Path | None]]
    if target and (target.is_dir() or (len(videos) > 1 and not ending and sequence is None)):
        chosen = videos if sequence is None else {sequence: one_video(videos, sequence, opened)}
        jobs = [
            (rows, target / (file_name(name) + _SUFFIXES.get(format, ""))) for name, rows in chosen.items()
        ]
        if len({str(file).casefold() for _, file in jobs}) < len(jobs):
            raise InputError("two videos would get the same file; convert each with --sequence", source)
    else:
        jobs = [
            (
                one_video(videos, sequence, opened, "name a folder to write to, or choose with --sequence"),
                target,
            )
        ]
    for _, file in jobs:
        if file is not None and file.resolve() == source.resolve():
            raise InputError("this is the source itself; write to another file", file)
    for rows, file in jobs:
        _convert(rows, file, format, class_name)


def _convert(rows: BoxRows, target: Path | None, format: str, class_name: str | None) -> None:
    from mottrack.data.formats.writing import as_format, extras_file, store

    rows = rows if rows.are_detections else rows.identified()
    tracks = rows.to_tracks()
    if class_name is not None:
        if tracks.classes is not None:
            raise InputError("--class-name is for boxes without classes, and these have them", rows.path)
        tracks = tracks._with(classes=1, class_names={1: class_name})
    written = as_format(tracks, format)
    lines = [f"note: {note}" for note in rows.notes]
    if target is None:
        print(written.text, end="")
        scope = tracks.scope
        lost = {
            "labelled frames": scope.frames,
            "ignore regions": len(scope.regions),
            "protocol": scope.protocol,
        }
        if written.extras and not rows.are_detections and any(lost.values()):
            lines.append(f"note: name a file to keep the {listed([name for name in lost if lost[name]])}")
    else:
        store(target, written)
        kind = "detections" if rows.are_detections else "tracks"
        beside = f", with {extras_file(target).name} beside it" if written.extras else ""
        lines.append(f"wrote {len(tracks)} boxes of {rows.format} {kind} to {target}{beside}")
    if format == "kitti" and tracks.classes is None:
        lines.append("note: the boxes have no class, and KITTI's tools need one; see --class-name")
    if format == "mot" and tracks.classes is not None:
        used = set(tracks.classes.tolist())
        lines += [
            f"class {number} is {name!r}" for number, name in tracks.class_names.items() if number in used
        ]
    for line in [*lines, *(f"id {number} is {name!r}" for number, name in rows.id_names.items())]:
        print(line, file=sys.stderr)
