"""Annotation files: MOT and OTB text, CVML, CVAT XML, COCO JSON and folders of YOLO text."""

from os import PathLike
from pathlib import Path

from mottrack.core.detections import Detections
from mottrack.core.files import atomic_write
from mottrack.core.tracks import Tracks
from mottrack.data.formats.coco import read_coco
from mottrack.data.formats.markup import read_xml
from mottrack.data.formats.mot import format_tracks, read_table_rows
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.table import parse_table
from mottrack.data.formats.yolo import read_yolo
from mottrack.data.text import read_text

__all__ = ["format_tracks", "read_detections", "read_rows", "read_tracks", "write_tracks"]


def read_tracks(
    path: str | PathLike[str],
    *,
    first_frame: int | None = None,
    box_format: str | None = None,
    image_size: tuple[int, int] | None = None,
) -> Tracks:
    """Ground truth or a tracker's result, in any supported format.

    `first_frame` is the number that the file gives to the first frame. `box_format` is 'xywh', 'xyxy' or
    'cxcywh', for text tables. `image_size` is (width, height), and is used if coordinates are normalised.
    """
    return read_rows(path, ReadOptions(first_frame, box_format, image_size)).to_tracks()


def read_detections(
    path: str | PathLike[str],
    *,
    first_frame: int | None = None,
    box_format: str | None = None,
    image_size: tuple[int, int] | None = None,
) -> dict[int, Detections]:
    """The detections of each frame that has any, by frame number. The options are those of `read_tracks`."""
    return read_rows(path, ReadOptions(first_frame, box_format, image_size)).to_detections()


def write_tracks(path: str | PathLike[str], tracks: Tracks) -> None:
    """Write MOTChallenge text. The file is replaced whole or not at all."""
    atomic_write(Path(path), format_tracks(tracks))


def read_rows(path: str | PathLike[str], options: ReadOptions) -> BoxRows:
    """Read a file in the format that its content shows, whatever it is called."""
    path = Path(path).expanduser()
    if path.is_dir():
        return read_yolo(path, options)
    text = read_text(path)
    start = "".join(text[:1000].split())
    if start.startswith("<") and not start.lower().startswith("<frame>,"):  # MOTChallenge's own header
        return read_xml(text, path, options)
    if start.startswith(("{", "[{", "[]", "[[")):
        return read_coco(text, path, options)
    return read_table_rows(parse_table(text, path), options)
