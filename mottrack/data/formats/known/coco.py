"""COCO JSON, also as TAO and COCO-VID extend it: a data set, or a list of results."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.classes import NO_CLASS
from mottrack.core.errors import InputError
from mottrack.core.scope import EVERY_FRAME
from mottrack.core.tracks import Tracks
from mottrack.data.formats.collector import Collector
from mottrack.data.formats.extras import DECIMALS, extras_of, with_extras
from mottrack.data.formats.interface import Format, Written
from mottrack.data.formats.labels import classes_of, is_name, label_of
from mottrack.data.formats.names import split_name, video_name
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.records import Record, as_number, first_object
from mottrack.data.formats.rows import NO_ID, BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.formats.unread import not_read
from mottrack.data.limits import MAX_IMPLIED_ROWS

_ID_KEYS = ("track_id", "tracking_id", "tracker_id", "instance_id", "object_id")
_FRAME_KEYS = ("frame_id", "frame_index", "frame")
_CVAT_IMAGE = re.compile(r"frame_\d{6}\.\w+")
_TAO_NOTE = "TAO's lists of absent and partly labelled classes are not applied, so every box counts"


def _recognises(source: Source) -> bool:
    content = source.json
    if isinstance(content, dict):
        return isinstance(content.get("annotations"), list)
    return content == [] or bool(first_object(content).keys() & {"bbox", "image_id"})


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    content = source.json
    top = Record(content if isinstance(content, dict) else {"annotations": content}, source.path)
    annotations, images = top.items("annotations", "annotation"), top.items("images", "image")
    if annotations and annotations[0].values.keys() & {"bboxes", "segmentations"}:
        raise not_read("YouTube-VIS JSON", source.path)
    titles = {one.word("id"): one.word("name", "file_name") for one in top.items("videos", "video")}
    if images:
        videos = _read_data_set(images, annotations, titles, options)
    else:
        videos = _read_results(top, annotations, titles, options)
    categories = [
        (as_number(one.first("id")), one.word("name") or "") for one in top.items("categories", "category")
    ]
    names = {int(number): name for number, name in categories if _is_class(number) and is_name(name)}
    videos = [replace(rows, class_names=rows.class_names or names) for rows in videos]
    if any(one.first("neg_category_ids") is not None for one in top.items("videos", "video")):
        videos = [rows.noting(_TAO_NOTE) for rows in videos]
    if (extras := top.inner("info").first("mottrack")) is None:
        return videos
    return [with_extras(rows, extras, source.path, options, 1) for rows in videos]


def _read_data_set(
    images: list[Record],
    annotations: list[Record],
    titles: dict[str | None, str | None],
    options: ReadOptions,
) -> list[BoxRows]:
    """Only the listed images were labelled."""
    from_cvat = any("occluded" in one.inner("attributes").values for one in annotations[:1])
    places: dict[str | None, tuple[Collector, float]] = {}
    videos = []
    for video, own in _by_video(images).items():
        numbers, first_frame = _image_numbers(own, from_cvat)
        found = Collector("COCO", own[0].path, _title(video, titles))
        keys = [image.word("id") for image in own]
        places |= {key: (found, number) for key, number in zip(keys, numbers.tolist(), strict=True)}
        videos.append((found, keys, numbers, first_frame))
    for annotation in annotations:
        if (place := places.get(annotation.word("image_id"))) is None:
            raise annotation.refuse("its 'image_id' is not among the images")
        _add(annotation, *place)
    read = []
    for found, keys, numbers, first_frame in videos:
        rows = found.rows(options, first_frame=first_frame, labelled=numbers)
        frames = options.count_from_one(numbers, first_frame).tolist()
        read.append(
            replace(rows, images={str(key): (rows.video, n) for key, n in zip(keys, frames, strict=True)})
        )
    return read


def _read_results(
    top: Record, annotations: list[Record], titles: dict[str | None, str | None], options: ReadOptions
) -> list[BoxRows]:
    """An image id means what it means in the ground truth, or else is the frame number."""
    cites_images = options.first_frame is None and all(
        one.first(*_FRAME_KEYS) is None and one.word("image_id") in options.images for one in annotations
    )
    videos: dict[str | None, list[tuple[Record, float]]] = {}
    for one in annotations:
        if cites_images:
            video, frame = options.images[one.word("image_id") or ""]
        else:
            video, frame = _title(one.word("video_id"), titles), _result_frame(one)
        videos.setdefault(video, []).append((one, frame))
    read = []
    for video, own in (videos or {None: []}).items():
        found = Collector("COCO", top.path, video)
        for one, frame in own:
            _add(one, found, frame)
        read.append(found.rows(options, first_frame=int(all(frame != 0 for _, frame in own))))
    return read


def _result_frame(result: Record) -> float:
    stated = result.first(*_FRAME_KEYS, "image_id")
    frame = as_number(stated)
    if (
        np.isnan(frame)
        and (in_name := split_name(f"{stated}.jpg")[1] if isinstance(stated, str) else None) is not None
    ):
        return in_name  # Ultralytics gives the image's name without its ending
    if np.isnan(frame):
        raise result.refuse("its 'image_id' must be the frame number")
    return frame


def _title(video: str | None, titles: dict[str | None, str | None]) -> str | None:
    return video and video_name(titles.get(video) or video)


def _add(annotation: Record, found: Collector, frame: float) -> None:
    """A crowd is a region to ignore. With an id it is also a row, flagged as an ignored annotation is."""
    if (box := annotation.first("bbox")) in (None, []) and annotation.first(
        "segmentation", "keypoints"
    ) is not None:
        found.leave_out("annotation")
        return
    if (
        not isinstance(box, list)
        or len(box) != 4
        or np.isnan(values := [as_number(one) for one in box]).any()
    ):
        raise annotation.refuse("'bbox' must be four numbers")
    attributes = annotation.inner("attributes")  # CVAT keeps the id here
    track, is_crowd = annotation.word(*_ID_KEYS) or attributes.word(*_ID_KEYS), annotation.is_set("iscrowd")
    upright = found.upright(values, attributes.number("rotation", 0))
    if is_crowd:
        found.add_region(annotation, frame, upright)
    if not is_crowd or track not in (None, str(NO_ID)):
        score = 0 if is_crowd or annotation.is_set("ignore") else annotation.number("score", 1)
        category = as_number(annotation.first("category_id"))
        label = f"{category:.0f}" if _is_class(category) else annotation.word("category_id")
        found.add(annotation, frame, upright, track, label, score, as_number(annotation.first("visibility")))


def _is_class(number: float) -> bool:
    return 0 <= number < 10**9 and number == round(number)


def _by_video(images: list[Record]) -> dict[str | None, list[Record]]:
    """By 'video_id', or else by the part of the names before their numbers, if those repeat."""
    keys = [image.word("video_id") for image in images]
    if not any(keys):
        names = [(image.word("file_name") or "").replace("\\", "/") for image in images]
        parts = [(name.rpartition("/")[0], *split_name(name)) for name in names]
        numbers = [number for *_, number in parts]
        if None not in numbers and len(set(numbers)) < len(set(parts)) == len(images):
            keys = [
                re.sub(r"[/\\]", "-", f"{folder.removesuffix('/img1')}/{start}".strip("/"))
                for folder, start, _ in parts
            ]
    videos: dict[str | None, list[Record]] = {}
    for key, image in zip(keys, images, strict=True):
        videos.setdefault(key, []).append(image)
    return videos


def _image_numbers(images: list[Record], from_cvat: bool) -> tuple[Floats, int]:
    """The first numbers that tell all images apart, and the number of the first frame among such."""
    names = [image.word("file_name") or "" for image in images]
    in_names = np.array([split_name(name)[1] for name in names], float)
    candidates = {
        key: np.array([as_number(one.first(key)) for one in images]) for key in (*_FRAME_KEYS, "id")
    }
    for key in ("frame_index", "frame_id", "frame", "file_name", "id"):
        numbers = candidates.get(key, in_names)
        if not np.isfinite(numbers).all() or len(np.unique(numbers)) < len(images):
            continue
        lowest = numbers.min()
        is_index = key == "frame_index" and lowest != 1  # TAO's counts from 0, but need not begin there
        is_cvats = key == "file_name" and from_cvat and all(map(_CVAT_IMAGE.fullmatch, names))
        return numbers, 0 if lowest == 0 or is_index or is_cvats or (
            key != "id" and (in_names == numbers + 1).all()
        ) else 1
    return np.arange(1.0, len(images) + 1), 1


def _write(tracks: Tracks) -> Written:
    lasting = tracks.scope.regions[:, 0] == EVERY_FRAME
    regions, frames = tracks.scope.regions[~lasting], tracks.scope.frames
    if frames is None:
        frames = range(1, int(max(tracks.frames.max(initial=0), regions[:, 0].max(initial=0))) + 1)
    if len(frames) > MAX_IMPLIED_ROWS:
        raise InputError(
            f"COCO JSON lists every frame, and there are more than the limit of {MAX_IMPLIED_ROWS:,}"
        )
    classes = classes_of(tracks)
    annotations = [
        _annotation(frame, box, min(classes, default=NO_CLASS), 1) for frame, *box in regions.tolist()
    ]
    for row, (frame, track, score) in enumerate(
        zip(tracks.frames.tolist(), tracks.ids.tolist(), tracks.scores.tolist(), strict=True)
    ):
        own = _annotation(frame, tracks.boxes[row].tolist(), classes[row], 0)
        own |= {} if track == NO_ID else {"track_id": track}
        own |= {} if score == 1 else {"ignore": 1} if score == 0 else {"score": float(f"{score:.6g}")}
        annotations.append(
            own | ({} if tracks.visibility is None else {"visibility": tracks.visibility[row]})
        )
    content = {
        "info": {"mottrack": extras_of(tracks, tracks.scope.regions[lasting])},
        "categories": [
            {"id": one, "name": label_of(one, tracks)} for one in sorted({*classes, *tracks.class_names})
        ],
        "images": [{"id": frame, "frame_id": frame, "file_name": f"{frame:06}.jpg"} for frame in frames],
        "annotations": [{"id": number} | one for number, one in enumerate(annotations, 1)],
    }
    return Written(json.dumps(content) + "\n")


def _annotation(frame: float, box: list[float], category: int, is_crowd: int) -> dict[str, Any]:
    *rounded, area = (round(value, DECIMALS) for value in (*box, box[2] * box[3]))
    return {
        "image_id": int(frame),
        "category_id": category,
        "bbox": rounded,
        "area": area,
        "iscrowd": is_crowd,
    }


FORMAT = Format("COCO", ("json",), _recognises, _read, _write)
