"""Where things lie in a sequence's folder: frames, boxes and seqinfo.ini."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.data.images import natural_key
from mottrack.data.limits import MAX_CONFIG_BYTES, MAX_FRAME, check_image_size
from mottrack.data.otb import SINGLE_TRUTH, TRUTH_PATTERN
from mottrack.data.text import read_text

IMAGE_SUFFIXES = {".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm", ".jp2"}
VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".flv", ".ogv", ".3gp"),
    *(".mpg", ".mpeg", ".ts", ".mts", ".m2ts", ".h264", ".y4m"),
}
SEQINFO = "seqinfo.ini"
DETECTION_FILES = ("det/det.txt", "det.txt")
TRUTH_FILES = ("gt/gt.txt", "gt.txt")

_IMAGE_FOLDERS = ("img1", "img", "images", "frames", "color")


@dataclass(frozen=True)
class SeqInfo:
    """What a seqinfo.ini states. Any entry may be missing."""

    image_folder: str | None = None
    fps: float | None = None
    length: int | None = None
    size: tuple[int, int] | None = None


def read_seqinfo(folder: Path) -> SeqInfo:
    """The folder's seqinfo.ini, or nothing stated if it has none."""
    path = folder / SEQINFO
    if not path.is_file():
        return SeqInfo()
    image_folder, numbers = None, {}
    for line, text in enumerate(read_text(path, max_bytes=MAX_CONFIG_BYTES).splitlines(), 1):
        entry = re.fullmatch(r"\s*(\w+)\s*[=:]\s*(.*?)\s*(?:\s[;#].*)?", text)
        if entry is None or not entry[2]:
            continue
        key = entry[1].lower()
        if key == "imdir":
            image_folder = entry[2]
        elif key in ("framerate", "seqlength", "imwidth", "imheight"):
            numbers[key] = _positive_number(entry[1], entry[2], path, line)
    length, width, height = (round(numbers.get(key, 0)) for key in ("seqlength", "imwidth", "imheight"))
    size = (width, height) if width and height else None
    if size:
        check_image_size(*size, path)
    return SeqInfo(image_folder, numbers.get("framerate"), length or None, size)


def find_frames(folder: Path, stated_folder: str | None = None) -> list[Path] | Path | None:
    """The folder's images in order, or else its one video, or else None."""
    for name in filter(None, (stated_folder, *_IMAGE_FOLDERS)):
        if (folder / name).is_dir() and (images := _files(folder / name, IMAGE_SUFFIXES)):
            return images
    images, videos = _files(folder, IMAGE_SUFFIXES), _files(folder, VIDEO_SUFFIXES)
    if len(images) > len(videos):  # a video may come with a thumbnail, and images with a rendered video
        return images
    named = [video for video in videos if video.stem in ("video", folder.name)]
    if len(videos) > 1 and len(named) != 1:
        names = ", ".join(video.name for video in videos[:5])
        raise InputError(f"this folder holds {len(videos)} videos ({names}); name the one to use", folder)
    return next(iter(named or videos), None)


def first_present(folder: Path, names: tuple[str, ...]) -> Path | None:
    """The first of these files that the folder has."""
    return next((folder / name for name in names if (folder / name).is_file()), None)


def sequences_in(folder: Path, depth: int = 2) -> list[Path]:
    """The folder if it is one sequence, or else the sequences and videos in it, down to `depth` levels."""
    if _has_boxes(folder):
        return [folder]
    inner = [path for path in _entries(folder) if path.is_dir()] if depth else []
    videos = _files(folder, VIDEO_SUFFIXES)
    if not any(map(_has_boxes, inner)):
        has_frames = any(path.name in _IMAGE_FOLDERS and _files(path, IMAGE_SUFFIXES) for path in inner)
        if (
            has_frames
            or (folder / "img1").is_dir()
            or len(_files(folder, IMAGE_SUFFIXES)) > max(len(videos), 1)
        ):
            return [folder]
    return [found for path in inner for found in sequences_in(path, depth - 1)] + videos


def _has_boxes(folder: Path) -> bool:
    return bool(first_present(folder, (SEQINFO, *DETECTION_FILES, *TRUTH_FILES, SINGLE_TRUTH))) or any(
        folder.glob(TRUTH_PATTERN)
    )


def _entries(folder: Path) -> list[Path]:
    """In natural order, without hidden files such as the ._name.jpg that macOS leaves."""
    try:
        return sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=natural_key)
    except OSError as error:
        raise InputError(f"this folder cannot be read: {error.strerror}", folder) from None


def _files(folder: Path, suffixes: Collection[str]) -> list[Path]:
    return [path for path in _entries(folder) if path.suffix.lower() in suffixes and not path.is_dir()]


def _positive_number(key: str, text: str, path: Path, line: int) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 < value <= MAX_FRAME:
        raise InputError(
            f"{key} must be a number above 0 and at most {MAX_FRAME:,}, not '{text}'", path, line
        )
    return value
