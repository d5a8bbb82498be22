"""`mottrack convert`: any supported annotations to MOTChallenge text."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mottrack.core.errors import InputError


def command(
    source: Annotated[Path, Argument(help="MOT or OTB text, CVML, CVAT XML, COCO JSON or a YOLO folder.")],
    target: Annotated[Path | None, Argument(help="The file to write. Default: standard output.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The same as TARGET.")] = None,
    first_frame: Annotated[int | None, Option(help="The source's number for the first frame.")] = None,
    box_format: Annotated[str | None, Option(help="xywh, xyxy or cxcywh, for text tables.")] = None,
    image_size: Annotated[str | None, Option(help="WIDTHxHEIGHT, for normalised coordinates.")] = None,
) -> None:
    """Convert tracks or detections to MOTChallenge text."""
    from mottrack.core.files import atomic_write
    from mottrack.data.formats import format_tracks, read_rows
    from mottrack.data.formats.options import ReadOptions, parse_image_size

    if target is not None and output is not None:
        raise InputError("name the file to write once, either after the source or with --output")
    target = target or output
    if target is not None and target.resolve() == source.resolve():
        raise InputError("this is the source itself; write to another file", target)
    rows = read_rows(source, ReadOptions(first_frame, box_format, parse_image_size(image_size)))
    text = format_tracks(rows.to_anonymous_tracks() if rows.are_detections else rows.to_tracks())
    if target is None:
        print(text, end="")
    else:
        atomic_write(target, text)
        kind = "detections" if rows.are_detections else "tracks"
        print(f"wrote {len(rows.frames)} boxes of {rows.format} {kind} to {target}", file=sys.stderr)
    for number, name in rows.id_names.items():
        print(f"id {number} is {name!r}", file=sys.stderr)
