"""Label Studio's video rectangles, as JSON or JSON-MIN: key frames from 1, in percent of the image."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.errors import InputError
from mottrack.core.scope import Scope
from mottrack.core.words import counted
from mottrack.data.formats.interface import Format
from mottrack.data.formats.labels import number_classes
from mottrack.data.formats.names import video_name
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.records import Record, first_object, records
from mottrack.data.formats.rows import BoxRows, labelled_frames
from mottrack.data.formats.source import Source
from mottrack.data.formats.unread import not_read
from mottrack.data.limits import MAX_FRAME, MAX_IMPLIED_ROWS

_UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}-")


def _tasks(content: Any) -> Any:
    return [content] if isinstance(content, dict) else content


def _recognises(source: Source) -> bool:
    first = first_object(_tasks(source.json))
    is_task = "data" in first and ("annotations" in first or "predictions" in first)
    is_minimal = "annotation_id" in first or any("sequence" in first_object(one) for one in first.values())
    return is_task or is_minimal or isinstance(first.get("result"), list)


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    tasks = [(task, *_regions(task)) for task in records(_tasks(source.json), "task", source.path)]
    if not any(regions for _, regions, _ in tasks):
        raise not_read("a Label Studio export without video rectangles", source.path)
    if options.image_size is None:
        raise InputError(
            f"Label Studio's coordinates are percentages; {options.mend_image_size()}", source.path
        )
    videos, room = [], MAX_IMPLIED_ROWS
    for task, regions, notes in tasks:
        rows = _read_video(task, regions, options, options.image_size, room)
        videos.append(replace(rows, video=_name(task)).noting(*notes))
        room -= len(rows.frames)
    return videos


def _name(task: Record) -> str | None:
    data = task.inner("data") if "data" in task.values else task
    addresses = [value for value in data.values.values() if isinstance(value, str) and "." in value[-6:]]
    address = data.word("video", "video_url") or next(iter(addresses), None)
    return _UPLOAD_PREFIX.sub("", video_name(address.rpartition("?d=")[2])) if address else task.word("id")


def _regions(task: Record) -> tuple[list[Record], list[str]]:
    """The values of the video rectangles, each with its labels, and notes on what is passed over."""
    if not task.values.keys() & {"result", "annotations", "predictions"}:
        keys = [key for key, value in task.values.items() if "sequence" in first_object(value)]
        return [region for key in keys for region in task.items(key, "region")], []
    done = [one for one in task.items("annotations", "annotation") if not one.is_set("was_cancelled")]
    answers = [task] if "result" in task.values else done or task.items("predictions", "prediction")
    results = answers[0].items("result", "region") if answers else []
    boxes = [one for one in results if one.word("type") == "videorectangle"]
    labels = {
        one.word("id"): one.inner("value").first("labels") for one in results if one.word("type") == "labels"
    }
    regions = [
        replace(one, values={"labels": labels.get(one.word("id"))} | one.inner("value").values)
        for one in boxes
    ]
    notes = [f"read the first of {len(answers)} annotations of the video"] if len(answers) > 1 else []
    if others := sum(one.word("type") not in ("videorectangle", "labels") for one in results):
        notes.append(f"left out {counted(others, 'region')}: only video rectangles are read")
    return regions, notes


def _read_video(
    task: Record, regions: list[Record], options: ReadOptions, size: tuple[int, int], room: int
) -> BoxRows:
    length = max((region.number("framesCount", 0) for region in regions), default=0)
    if not 0 <= length <= MAX_FRAME:
        raise task.refuse(f"'framesCount' must be from 0 to the limit of {MAX_FRAME:,}")
    parts = []
    for region in regions:
        parts.append(_interpolate(region, int(length), room))
        room -= len(parts[-1])
    ids = np.repeat(np.arange(1, len(parts) + 1), [len(part) for part in parts]).astype(np.int64)
    frames, x, y, width, height, degrees, scores = np.vstack([np.empty((0, 7)), *parts]).T
    boxes = _upright(np.column_stack([x, y, width, height]) * np.tile(size, 2) / 100, np.radians(degrees))
    classes, names = number_classes([_label(region) for region in regions])
    rotated = int(np.count_nonzero(degrees % 180))
    return BoxRows(
        "Label Studio",
        lambda row, cause: regions[ids[row] - 1].refuse(cause),
        options.count_from_one(frames, 1),
        boxes,
        scores,
        ids,
        classes=None if classes is None else classes[ids - 1],
        class_names=names,
        scope=Scope(labelled_frames(range(1, int(length) + 1), options, 1, task.path) if length else None),
        notes=[f"took the upright box around {counted(rotated, 'rotated box')}"] if rotated else [],
    )


def _label(region: Record) -> str | None:
    labels = region.first("labels")
    return labels[0] if isinstance(labels, list) and labels and isinstance(labels[0], str) else None


def _interpolate(region: Record, length: int, room: int) -> Floats:
    """Rows of frame, box, rotation and score. An enabled key frame leads on to the next, or to the end."""
    keys = sorted(region.items("sequence", "key frame"), key=lambda key: key.number("frame"))
    if not keys:
        return np.empty((0, 7))
    values = np.array(
        [
            [
                *map(key.number, ("frame", "x", "y", "width", "height")),
                key.number("rotation", 0),
                key.number("score", 1),
            ]
            for key in keys
        ]
    )
    starts = values[:, 0]
    if not ((starts == np.round(starts)) & (np.abs(starts) <= MAX_FRAME)).all():
        raise region.refuse(f"a key frame's number is not whole, or over the limit of {MAX_FRAME:,}")
    spans = np.diff(starts, append=max(length, starts[-1]) + 1).astype(np.int64)
    spans = np.where([key.is_set("enabled") for key in keys], spans, np.minimum(spans, 1))
    if spans.sum() > room:
        raise region.refuse(f"the key frames make more boxes than the limit of {MAX_IMPLIED_ROWS:,}")
    frames = np.repeat(starts - np.cumsum(spans) + spans, spans) + np.arange(spans.sum())
    values[:, 5] = np.unwrap(values[:, 5], period=360)
    return np.column_stack([frames, *(np.interp(frames, starts, column) for column in values.T[1:])])


def _upright(boxes: Floats, angles: Floats) -> Floats:
    """The upright boxes around those that are turned clockwise about their top left corners."""
    cos, sin = np.cos(angles), np.sin(angles)
    across, down = boxes[:, 2:3] * np.column_stack([cos, sin]), boxes[:, 3:] * np.column_stack([-sin, cos])
    return np.hstack(
        [boxes[:, :2] + np.minimum(across, 0) + np.minimum(down, 0), np.abs(across) + np.abs(down)]
    )


FORMAT = Format("Label Studio", ("json",), _recognises, _read)
