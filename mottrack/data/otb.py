"""OTB folders: a truth file for each target, with a row for each image."""

import re
from pathlib import Path

from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_tracks
from mottrack.data.images import ImageSequence
from mottrack.data.text import read_text

TRUTH_PATTERN = "groundtruth_rect*.txt"

_TRUTH_NAME = re.compile(r"groundtruth_rect(?:\.([0-9]+))?\.txt")
# The truth begins at the first image, except here: (name, images, rows) to the images passed over.
_LATE_STARTS = {("david", 770, 471): 299}


def truth_files(source: Path, chosen: Path | None) -> list[Path]:
    """The OTB truth of a folder, or `chosen` if that is one. OTB ships an empty file, which is left out."""
    files = [chosen] if chosen else sorted(source.glob(TRUTH_PATTERN)) if source.is_dir() else []
    return [file for file in files if _TRUTH_NAME.fullmatch(file.name) and _rows(file)]


def read_truth(files: list[Path]) -> Tracks:
    """One target a file, with the number in the file's name as its id."""
    targets = [(int(_TRUTH_NAME.sub(r"\1", file.name) or 1), read_tracks(file)) for file in files]
    return Tracks.concatenate(
        Tracks(rows.frames, target, rows.boxes, rows.scores) for target, rows in targets
    )


def image_sequence(name: str, images: list[Path], files: list[Path]) -> ImageSequence:
    """The images that these truth files describe."""
    rows = max(map(_rows, files))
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
        bool(re.match(r"\s*(nan|[-+.0-9])", line, re.IGNORECASE)) for line in read_text(file).splitlines()
    )
