"""Annotation files. `known` has the formats, and the modules beside it are what those share."""

import warnings
from os import PathLike
from pathlib import Path

from mottrack.core.detections import Detections
from mottrack.core.tracks import Tracks
from mottrack.data.formats.known.mot import format_tracks
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.reading import one_video, read_videos
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.formats.writing import as_format, store

__all__ = ["format_tracks", "read_detections", "read_rows", "read_tracks", "write_tracks"]


def read_tracks(
    path: str | PathLike[str],
    *,
    first_frame: int | None = None,
    box_format: str | None = None,
    image_size: tuple[int, int] | None = None,
    pixel_origin: int | None = None,
    sequence: str | None = None,
) -> Tracks:
    """Ground truth or a tracker's result, in any supported format. Whatever is left out gets a warning.

    `first_frame` and `pixel_origin` are the numbers that the file gives to the first frame and the top left
    pixel. `box_format` is 'xywh', 'xyxy' or 'cxcywh', for text tables. `image_size` is (width, height), and
    is used if coordinates are normalised. `sequence` chooses among several videos in one file.
    """
    options = ReadOptions(first_frame, box_format, image_size, pixel_origin=pixel_origin)
    return _warned(read_rows(path, options, sequence).identified(), path).to_tracks()


def read_detections(
    path: str | PathLike[str],
    *,
    first_frame: int | None = None,
    box_format: str | None = None,
    image_size: tuple[int, int] | None = None,
    pixel_origin: int | None = None,
    sequence: str | None = None,
) -> dict[int, Detections]:
    """The detections of each frame that has any, by frame number. The options are those of `read_tracks`."""
    options = ReadOptions(first_frame, box_format, image_size, pixel_origin=pixel_origin)
    return _warned(read_rows(path, options, sequence, detections=True), path).to_detections()


def write_tracks(path: str | PathLike[str], tracks: Tracks, *, format: str = "mot") -> None:
    """Write 'mot' text, 'cvat' XML, 'coco' JSON or 'kitti' text. The file is replaced whole or not at all.

    What text cannot hold, such as class names, goes into a second file that ends in .meta.json.
    """
    store(Path(path), as_format(tracks, format))


def read_rows(
    path: str | PathLike[str], options: ReadOptions, sequence: str | None = None, *, detections: bool = False
) -> BoxRows:
    """The file's only video, or the one called `sequence`."""
    source = Source.open(path)
    videos = read_videos(source, options, detections=detections)
    return one_video(videos, sequence, source, "choose one with sequence=NAME")


def _warned(rows: BoxRows, path: str | PathLike[str]) -> BoxRows:
    for note in rows.notes:
        warnings.warn(f"{path}: {note}", stacklevel=3)
    return rows
