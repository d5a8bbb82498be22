"""What a file does not say about itself, and how a message names the option that says it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.errors import InputError, unknown_name
from mottrack.data.limits import MAX_FRAME, check_image_size

BOX_FORMATS = ("xywh", "xyxy", "cxcywh")
MAX_NORMALISED = 1.5  # a box may stick out of the image


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the file. `role` is 'truth' or 'result' where options come in pairs.

    `images` gives the video and frame of each image id of COCO ground truth, for results that cite them.
    """

    first_frame: int | None = None
    box_format: str | None = None
    image_size: tuple[int, int] | None = None
    role: str | None = None
    pixel_origin: int | None = None
    images: Mapping[str, tuple[str | None, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.box_format not in (None, *BOX_FORMATS):
            raise InputError(unknown_name("box format", self.box_format, BOX_FORMATS))
        if self.first_frame is not None and abs(self.first_frame) > MAX_FRAME:
            raise InputError(f"the first frame's number is over the limit of {MAX_FRAME:,}")
        if self.pixel_origin not in (None, 0, 1):
            raise InputError(f"the pixel origin is 0 or 1, not {self.pixel_origin}")
        if self.image_size is not None:
            check_image_size(*self.image_size)

    def count_from_one(self, frames: Floats, usual_first: int) -> Floats:
        """Frame numbers from 1, for a format whose first frame is `usual_first` unless the user says so."""
        return frames + 1 - (usual_first if self.first_frame is None else self.first_frame)

    def mend(self, option: str, flag_value: object, python_value: object) -> str:
        """The words that tell a user how to set `option`."""
        if self.role is not None and option != "image_size":
            option = f"{self.role}_{option}"
        flag = f"--{option.replace('_', '-')} {flag_value}"
        command = f"pass {flag}" if self.role else f"rewrite the file with 'mottrack convert {flag}'"
        return f"{command} (in Python, {option}={python_value!r})"

    def mend_image_size(self) -> str:
        return self.mend("image_size", "WIDTHxHEIGHT", (1920, 1080))


def parse_image_size(text: str | None) -> tuple[int, int] | None:
    """(width, height) from text such as 1920x1080."""
    if text is None:
        return None
    if not (match := re.fullmatch(r"\s*(\d{1,9})\s*[xX×,]\s*(\d{1,9})\s*", text)):
        raise InputError(f"the image size must be written like 1920x1080, not '{text}'")
    return int(match[1]), int(match[2])


def to_xywh(values: Floats, box_format: str) -> Floats:
    """Boxes as (left, top, width, height)."""
    if box_format == "xyxy":
        return np.hstack([values[:, :2], values[:, 2:] - values[:, :2]])
    return from_centre_form(values) if box_format == "cxcywh" else values


def is_normalised(values: Floats) -> bool:
    """Whether four box columns are fractions of the image."""
    return bool((np.abs(values) <= MAX_NORMALISED).all() and (values != np.round(values)).any())
