"""Making a sequence's frames and its boxes agree."""

import re
from itertools import pairwise
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.data.images import ImageSequence
from mottrack.data.sequence import Sequence


def fit_boxes_to_frames(sequence: Sequence) -> None:
    """Leave out boxes beyond the last frame, and say so. Without images, the boxes set the length."""
    truth, detections, length = sequence.ground_truth, sequence.detections, sequence.length or 0
    last_box = max(int(truth.frames[-1]) if truth else 0, max(detections or (), default=0))
    if isinstance(sequence, ImageSequence) and last_box:
        _check_numbering(sequence, last_box)
    if last_box <= length:
        return
    if not sequence.has_images:
        sequence.length = last_box
        return
    sequence.note(
        f"the boxes run to frame {last_box}, but the footage ends at {length}; the rest are left out"
    )
    if truth is not None:
        sequence.ground_truth = truth.select(truth.frames <= length)
    if detections is not None:
        sequence.detections = {number: found for number, found in detections.items() if number <= length}


def _check_numbering(sequence: ImageSequence, last_box: int) -> None:
    """Frame n is the nth image. Refuses images whose names show that boxes would land on the wrong ones."""
    images = sequence.footage_files
    numbers = _numbers(images)
    gap = next((place for place, (a, b) in enumerate(pairwise(numbers)) if b != a + 1), None)
    hole = "" if gap is None else f"{images[gap].name} is followed by {images[gap + 1].name}"
    if last_box > len(images) and (hole or (numbers and numbers[0] > 1)):
        raise InputError(
            f"images are missing: {hole or f'the first is {images[0].name}'}, and there are {len(images)} "
            f"for boxes that run to frame {last_box}. Frame n must be the nth image",
            images[0].parent,
        )
    if hole:
        sequence.note(f"{hole}; frames are counted by position, not by name")


def _numbers(images: list[Path]) -> list[int]:
    """The number that ends each name, or none if some name has no number."""
    endings = [re.search(r"[0-9]+$", image.stem) for image in images]
    return [int(ending[0]) for ending in endings if ending] if all(endings) else []
