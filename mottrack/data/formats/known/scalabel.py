"""BDD100K and Scalabel JSON: a list of frames with labels, whose second corner lies inside the box."""

from typing import Any

from mottrack.data.formats.collector import Collector
from mottrack.data.formats.interface import Format
from mottrack.data.formats.names import split_name, video_name
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.records import Record, first_object, records
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.source import Source

_INDEX_KEYS = ("frameIndex", "index", "frame_index")
_VIDEO_KEYS = ("videoName", "video_name")
_CLASSES = ("pedestrian", "rider", "car", "truck", "bus", "train", "motorcycle", "bicycle")
_DISTRACTORS = ("other person", "trailer", "other vehicle")  # ignore regions in BDD100K


def _frames_of(content: Any) -> Any:
    return content.get("frames") if isinstance(content, dict) else content


def _recognises(source: Source) -> bool:
    first = first_object(_frames_of(source.json))
    return "videoName" in first or "frameIndex" in first or ("labels" in first and "name" in first)


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    videos: dict[str | None, list[Record]] = {}
    for frame in records(_frames_of(source.json), "frame", source.path):
        videos.setdefault(frame.word(*_VIDEO_KEYS), []).append(frame)
    labels = [(frame, frame.items("labels", "label")) for frames in videos.values() for frame in frames]
    categories = {label.word("category") for _, some in labels for label in some}
    is_bdd = categories <= {*_CLASSES, *_DISTRACTORS}
    return [_read_video(name, frames, is_bdd, options) for name, frames in videos.items()]


def _read_video(name: str | None, frames: list[Record], is_bdd: bool, options: ReadOptions) -> BoxRows:
    found = Collector("BDD100K", frames[0].path, name and video_name(name))
    inclusive = options.box_format != "xyxy"  # as plain corners, they are what TrackEval reads
    is_indexed = frames[0].first(*_INDEX_KEYS) is not None
    numbers = [_index(frame) if is_indexed else _number_in_name(frame) for frame in frames]
    for number, frame in zip(numbers, frames, strict=True):
        for label in frame.items("labels", "label"):
            if label.first("box2d") is None:
                found.leave_out("label")
                continue
            left, top, right, bottom = map(label.inner("box2d").number, ("x1", "y1", "x2", "y2"))
            box, category = (
                (left, top, right - left + inclusive, bottom - top + inclusive),
                label.word("category"),
            )
            attributes = label.inner("attributes")
            is_region = attributes.is_set("crowd", "Crowd") or attributes.is_set("ignored")
            if label.first("score") is None and (is_region or (is_bdd and category in _DISTRACTORS)):
                found.add_region(label, number, box)
            else:
                found.add(label, number, box, label.word("id"), category, label.number("score", 1))
    first_frame = 0 if is_indexed else int(min(1, *numbers))
    return found.rows(options, first_frame=first_frame, labelled=numbers, labels=_CLASSES * is_bdd)


def _index(frame: Record) -> float:
    return frame.number(next((key for key in _INDEX_KEYS if key in frame.values), _INDEX_KEYS[0]))


def _number_in_name(frame: Record) -> float:
    if (number := split_name(frame.word("name") or "")[1]) is None:
        raise frame.refuse("it has no 'frameIndex', and its 'name' does not end in a frame number")
    return number


FORMAT = Format("BDD100K", ("json",), _recognises, _read)
