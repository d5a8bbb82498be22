"""The page's photographs, cut from a sequence in one pass over it."""

import base64
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Image
from mottrack.core.errors import MottrackError
from mottrack.core.files import atomic_write
from mottrack.core.opencv import cv2
from mottrack.data.sequence import Sequence
from mottrack.experiment.storage.store import StoredRun

_CROP_PIXELS, _CROP_BYTES = 208, 7_000
_STILL_PIXELS, _STILL_BYTES = 560, 30_000
_JPEG_URL = "data:image/jpeg;base64,"
_OFF_IMAGE = (75, 64, 58)


class Crop(NamedTuple):
    """A square of one frame, which may reach past the image's edge."""

    frame: int
    left: int
    top: int
    side: int


@dataclass
class Pictures:
    """Data URLs of the first frame and of the crops. `lack` says why any are missing.

    `error` is what kept the footage from being read.
    """

    still: str | None = None
    crops: dict[Crop, str] = field(default_factory=dict)
    lack: str | None = None
    error: str | None = None


def take_pictures(run: StoredRun, name: str, crops: Iterable[Crop]) -> Pictures:
    """Footage that is gone or damaged costs the page its pictures, and nothing else."""
    pictures = Pictures()
    try:
        sequence = run.open_sequence(name)
        if sequence.has_images:
            _read(sequence, set(crops), pictures)
        else:
            pictures.lack = "This sequence has no frames, so its boxes are drawn on a plain ground."
    except (MottrackError, OSError) as error:
        pictures.error = str(error)
        pictures.lack = (
            f"The footage could not be read ({error}), so boxes are drawn on a plain ground. "
            "Put it back and run “mottrack report” to get the pictures."
        )
    return pictures


def keep_better_page(old: Path, new: str, spare: Path) -> bool:
    """Save the `old` page as `spare` if it is the richest. Whether `spare` has more pictures than `new`."""
    pages = [file.read_bytes() if file.is_file() else b"" for file in (old, spare)]
    in_old, in_spare = (page.count(_JPEG_URL.encode()) for page in pages)
    if in_old > max(in_spare, new.count(_JPEG_URL)):
        atomic_write(spare, pages[0])
    return max(in_old, in_spare) > new.count(_JPEG_URL)


def _read(sequence: Sequence, crops: set[Crop], pictures: Pictures) -> None:
    by_frame = defaultdict(list)
    for crop in crops:
        by_frame[crop.frame].append(crop)
    for frame in sequence.frames_at([1, *by_frame]):
        if pictures.still is None:
            pictures.still = _data_url(_fitted(frame.image, _STILL_PIXELS), _STILL_BYTES)
        for crop in by_frame[frame.number]:
            pictures.crops[crop] = _data_url(_cut(frame.image, crop), _CROP_BYTES)
    if len(pictures.crops) < len(crops):
        pictures.lack = "The footage ends before the boxes do, so some pictures are missing."


def _cut(image: Image, crop: Crop) -> Image:
    """Shrinking comes before padding, so that a huge box allocates nothing huge."""
    left, top = max(crop.left, 0), max(crop.top, 0)
    seen = image[top : max(crop.top + crop.side, 0), left : max(crop.left + crop.side, 0)]
    side = min(crop.side, _CROP_PIXELS)
    scale = side / crop.side
    canvas = np.full((side, side, 3), _OFF_IMAGE, np.uint8)
    place = canvas[round((top - crop.top) * scale) :, round((left - crop.left) * scale) :]
    place = place[: round(seen.shape[0] * scale), : round(seen.shape[1] * scale)]
    if place.size:
        place[:] = cv2.resize(seen, place.shape[1::-1], interpolation=cv2.INTER_AREA)
    return canvas


def _fitted(image: Image, longest: int) -> Image:
    scale = min(longest / max(image.shape[:2]), 1)
    size = [max(round(length * scale), 1) for length in image.shape[1::-1]]
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def _data_url(image: Image, most_bytes: int) -> str:
    """A JPEG, made smaller until it fits."""
    options = [cv2.IMWRITE_JPEG_QUALITY, 72, cv2.IMWRITE_JPEG_OPTIMIZE, 1]
    while len(data := cv2.imencode(".jpg", image, options)[1]) > most_bytes:
        image = _fitted(image, round(0.85 * max(image.shape[:2])))
    return f"{_JPEG_URL}{base64.b64encode(data).decode()}"
