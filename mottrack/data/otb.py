"""The folders of OTB, LaSOT, GOT-10k and VOT: a truth file for each target, with a row for each image."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mottrack.core.tracks import Tracks
from mottrack.data.formats.known import SINGLE_TARGET_FORMATS
from mottrack.data.formats.known.otb import TRUTH_FILE as SINGLE_TRUTH
from mottrack.data.formats.reading import format_of
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.images import ImageSequence
from mottrack.data.limits import MAX_CONFIG_BYTES
from mottrack.data.text import read_text

TRUTH_PATTERN = "groundtruth_rect*.txt"

_TRUTH_NAME = re.compile(r"groundtruth_rect(?:\.([0-9]+))?\.txt")
_RATE_FILES = ("sequence", "meta_info.ini")  # VOT's and GOT-10k's
# The truth begins at the first image, except here: (name, images, rows) to the images passed over.
_LATE_STARTS = {("david", 770, 471): 299}


def truth_files(source: Path, chosen: Path | None) -> list[Path]:
    """Such truth in a folder, or `chosen` if that is one. OTB ships an empty file, which is left out."""
    files = [chosen] if chosen else sorted(source.glob(TRUTH_PATTERN)) if source.is_dir() else []
    if found := [file for file in files if _TRUTH_NAME.fullmatch(file.name) and _rows(file)]:
        return found
    single = chosen or source / SINGLE_TRUTH
    is_single = single.name == SINGLE_TRUTH and single.is_file()
    return [single] if is_single and format_of(Source.open(single)).name in SINGLE_TARGET_FORMATS else []


def as_targets(files: dict[Path, BoxRows]) -> Tracks:
    """One target a file, with the number in the file's name as its id."""
    targets = []
    for file, rows in files.items():
        number = int(re.sub(r"\D", "", file.name) or 1)
        targets.append(replace(rows, ids=np.full(len(rows.frames), number)).to_tracks())
    return Tracks.concatenate(targets)


def stated_rate(folder: Path) -> float | None:
    texts = [
        read_text(folder / name, max_bytes=MAX_CONFIG_BYTES)
        for name in _RATE_FILES
        if (folder / name).is_file()
    ]
    found = re.search(r"^(?:anno_)?fps *[=:] *([1-9]\d{0,3}(?:\.\d+)?)", "\n".join(texts), re.MULTILINE)
    return float(found[1]) if found else None


def image_sequence(name: str, images: list[Path], files: list[Path]) -> ImageSequence:
    """The images that these truth files describe."""
    rows = max(map(_rows, files))
    if rows == 1 and files[0].name == SINGLE_TRUTH:  # a test set gives only the start
        return ImageSequence(name, images)
    skipped = _LATE_STARTS.get((name.lower(), len(images), rows), 0)
    used = images[skipped : skipped + rows]
    sequence = ImageSequence(name, used)
    if rows < len(images):
        span = f"{used[0].name} to {used[-1].name}"
        sequence.note(f"the ground truth has {rows} rows for {len(images)} images, so only {span} are used")
    return sequence


def _rows(file: Path) -> int:
    """How many frames a file covers, counting those where the target is absent."""
    return sum(
        bool(re.match(r"\s*(nan|m?[-+.0-9])", line, re.IGNORECASE)) for line in read_text(file).splitlines()
    )
