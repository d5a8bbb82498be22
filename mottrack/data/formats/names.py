"""What the names of files say: a frame's number, and the video that it is from."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from mottrack.core.errors import InputError
from mottrack.core.words import counted, listed
from mottrack.data.formats.source import Source

_ROBOFLOW_END = re.compile(r"(_(jpe?g|png|bmp))?\.rf\.\w+$", re.IGNORECASE)
_VIDEO_END = re.compile(r"[._](mp4|m4v|mov|mkv|webm|avi|mpg|mts)$", re.IGNORECASE)
_LONGEST_NUMBER = 18


def split_name(name: str) -> tuple[str, int | None]:
    """The video and the frame of clip_12.txt, of 000012.jpg, or of Roboflow's clip_mp4-12_jpg.rf.HASH.txt."""
    stem = _ROBOFLOW_END.sub("", PurePosixPath(name.replace("\\", "/")).stem)
    start = stem.rstrip("0123456789")
    digits = stem[len(start) :][-_LONGEST_NUMBER:]
    return _VIDEO_END.sub("", start.rstrip("-_. ")), int(digits) if digits else None


def video_name(address: str) -> str:
    """The name of a video's file, without its folders and its ending."""
    return _VIDEO_END.sub("", address.replace("\\", "/").rpartition("/")[2].partition("?")[0])


def files_by_frame(files: Iterable[Source], folder: Source) -> tuple[dict[str, dict[int, Source]], list[str]]:
    """For a folder with a file a frame: each video's files, and a note on those that have no number."""
    videos: dict[str, dict[int, Source]] = {}
    unnumbered = []
    for file in files:
        video, frame = split_name(file.path.name)
        if frame is None:
            unnumbered.append(file.path.name)
        elif (other := videos.setdefault(video, {}).setdefault(frame, file)) is not file:
            first, second = (one.path.relative_to(folder.path) for one in (other, file))
            raise InputError(
                f"{first} and {second} are both frame {frame}; keep one file a frame", folder.path
            )
    if not videos:
        raise InputError("no label file here has a name that ends in a frame number", folder.path)
    note = f"left out {counted(len(unnumbered), 'file')} without a frame number: {listed(unnumbered)}"
    return videos, [note] if unnumbered else []
