"""Making frames and boxes agree: which images the boxes describe, and boxes that have no frame."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.sequence import Sequence

# OTB's truth begins at the first image, except here: (name, images, rows) to images passed over.
_OTB_LATE_STARTS = {("david", 770, 471): 299}


def last_box_frame(truth: Tracks | None, detections: Mapping[int, Detections] | None) -> int:
    """The last frame that has any box, or 0."""
    return max(int(truth.frames[-1]) if truth else 0, max(detections or (), default=0))


def images_for_otb(name: str, images: list[Path], rows: int) -> tuple[list[Path], list[str]]:
    """The images that `rows` rows of truth describe, and a note if others are left out."""
    if rows >= len(images):
        return images_for_boxes(images, rows)
    skipped = _OTB_LATE_STARTS.get((name.lower(), len(images), rows), 0)
    used = images[skipped : skipped + rows]
    span = f"{used[0].name} to {used[-1].name}"
    return used, [f"the ground truth has {rows} rows for {len(images)} images, so only {span} are used"]


def images_for_boxes(images: list[Path], last_box: int) -> tuple[list[Path], list[str]]:
    """Frame n is the nth image. Refuses images whose names show that this would put boxes on the wrong ones."""
    endings = [re.search(r"[0-9]+$", image.stem) for image in images]
    numbers = [int(ending[0]) for ending in endings if ending]
    if not last_box or len(numbers) < len(images):
        return images, []
    gap = next((place for place, (a, b) in enumerate(pairwise(numbers)) if b != a + 1), None)
    hole = "" if gap is None else f"{images[gap].name} is followed by {images[gap + 1].name}"
    if last_box > len(images) and (hole or numbers[0] > 1):
        cause = hole or f"the first is {images[0].name}"
        raise InputError(
            f"images are missing: {cause}, and the boxes run to frame {last_box} but there are {len(images)} "
            "images. Frame n must be the nth image",
            images[0].parent,
        )
    return images, [f"{hole}; frames are counted by position, not by name"] if hole else []


def cut_boxes_to_frames(sequence: Sequence) -> None:
    """Leave out boxes beyond the last frame, which no tracker could find, and say so."""
    length, last = sequence.length, last_box_frame(sequence.ground_truth, sequence.detections)
    if length is None or last <= length:
        return
    sequence.note(f"the boxes run to frame {last}, but the footage ends at {length}; the rest are left out")
    if sequence.ground_truth is not None:
        sequence.ground_truth = sequence.ground_truth.select(sequence.ground_truth.frames <= length)
    if sequence.detections is not None:
        sequence.detections = {n: found for n, found in sequence.detections.items() if n <= length}
