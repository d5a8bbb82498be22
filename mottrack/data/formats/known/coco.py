"""COCO JSON: a data set with images and annotations, or a detector's list of results."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.errors import InputError
from mottrack.data.formats.columns import holds_classes
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import BoxRows, number_ids, refuse_any
from mottrack.data.formats.table import Refusal
from mottrack.data.formats.yolo import frame_in_name

_ID_KEYS = ("track_id", "tracking_id", "tracker_id", "instance_id", "object_id")
_FRAME_KEYS = ("frame_id", "frame_index", "frame")


def read_coco(text: str, path: Path, options: ReadOptions) -> BoxRows:
    """A crowd or an ignored annotation gets the score 0, which is how ground truth marks such rows."""
    images, annotations = _parse(text, path)

    def refuse(row: int, cause: str) -> InputError:
        return InputError(f"annotation {row + 1}: {cause}", path)

    if len({str(item["video_id"]) for item in images + annotations if "video_id" in item}) > 1:
        raise InputError("the file holds several videos; give each its own file", path)
    frames = _frames(images, annotations, options, refuse)
    boxes = _numbers([one.get("bbox") for one in annotations], (4,), "'bbox' must be four numbers", refuse)
    scores = [0 if _is_ignored(one) else one.get("score", 1) for one in annotations]
    words = [_track_id(one) for one in annotations]
    ids, id_names = number_ids(words, refuse) if any(words) else (None, {})
    classes = np.array([_as_number(one.get("category_id")) for one in annotations])
    return BoxRows(
        "COCO",
        refuse,
        frames,
        boxes,
        _numbers(scores, (), "'score' must be a number", refuse),
        ids,
        id_names,
        classes if holds_classes(classes) else None,
    )


def _parse(text: str, path: Path) -> tuple[list[dict], list[dict]]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is damaged or cut off: {error.msg}", path, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON's nesting or the length of a number is over the limit", path) from None
    parts = (
        ([], content)
        if isinstance(content, list)
        else (content.get("images", []), content.get("annotations"))
    )
    if not all(isinstance(part, list) and all(isinstance(item, dict) for item in part) for part in parts):
        raise InputError("expected COCO JSON: 'images' and 'annotations', or a list of results", path)
    return parts


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _numbers(values: list[Any], shape: tuple[int, ...], cause: str, refuse: Refusal) -> Floats:
    numbers = np.empty((len(values), *shape))
    for row, value in enumerate(values):
        try:
            numbers[row] = np.array(value, dtype=float).reshape(shape)
        except (TypeError, ValueError, OverflowError):
            raise refuse(row, cause) from None
    return numbers


def _first_of(item: dict, keys: tuple[str, ...]) -> Any:
    return next((item[key] for key in keys if item.get(key) is not None), None)


def _is_ignored(annotation: dict) -> bool:
    return any(_as_number(annotation.get(key)) > 0 for key in ("iscrowd", "ignore"))


def _track_id(annotation: dict) -> str:
    attributes = annotation.get("attributes")  # CVAT keeps the id here
    value = _first_of((attributes if isinstance(attributes, dict) else {}) | annotation, _ID_KEYS)
    return "" if value is None else str(value)


def _frames(images: list[dict], annotations: list[dict], options: ReadOptions, refuse: Refusal) -> Floats:
    """Frame numbers from 1. A file that has a frame 0 counts from there."""
    if images:
        known = dict(zip((str(image.get("id")) for image in images), _image_numbers(images), strict=True))
        frames = np.array([known.get(str(one.get("image_id")), np.nan) for one in annotations])
        lowest, cause = min(known.values()), "its 'image_id' is not among the images"
    else:
        frames = np.array([_as_number(_first_of(one, (*_FRAME_KEYS, "image_id"))) for one in annotations])
        lowest, cause = frames.min(initial=1), "its 'image_id' must be the frame number"
    refuse_any(np.isnan(frames), cause, refuse)
    return options.count_from_one(frames, 0 if lowest == 0 else 1)


def _image_numbers(images: list[dict]) -> Floats:
    """The first of these that tells all images apart: a frame key, the file names' numbers, the ids."""
    for values in (
        [_first_of(image, _FRAME_KEYS) for image in images],
        [frame_in_name(str(image.get("file_name", ""))) for image in images],
        [image.get("id") for image in images],
    ):
        numbers = np.array([_as_number(value) for value in values])
        if np.isfinite(numbers).all() and len(np.unique(numbers)) == len(images):
            return numbers
    return np.arange(1.0, len(images) + 1)
