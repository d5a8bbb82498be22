"""CVAT XML, for video or for images, of a job, a task or a project."""

import json
import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mottrack.core.tracks import Tracks
from mottrack.data.formats.collector import Collector
from mottrack.data.formats.extras import DECIMALS, extras_of, with_extras
from mottrack.data.formats.interface import Format, Written
from mottrack.data.formats.labels import classes_of, label_of
from mottrack.data.formats.markup import Element, top_elements
from mottrack.data.formats.names import video_name
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.records import as_number
from mottrack.data.formats.rows import NO_ID, BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.limits import MAX_FRAME

_ID_ATTRIBUTES = ("track_id", "trackid", "id")


@dataclass
class _CvatTask:
    """`offset` is what a project adds to the task's frame numbers."""

    boxes: Collector
    frames: range | None = None
    offset: int = 0


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    meta = Element("meta", {}, source.path, 1)
    tasks: dict[str | None, _CvatTask] = {}
    for element in top_elements(source.text, source.path):
        if element.tag == "meta" and not tasks:
            meta = element
        elif element.tag in ("track", "image"):
            tasks = tasks or _tasks(meta)
            key = element.attributes.get("task_id") if len(tasks) > 1 else next(iter(tasks))
            if key not in tasks:
                raise element.refuse(
                    f"the 'task_id' of this <{element.tag}> is not among the project's tasks"
                )
            _add_shapes(element, tasks[key])
    labels = [one.get("name") or "" for owner in meta.children for one in owner.all("labels", "label")]
    videos = [
        task.boxes.rows(options, first_frame=0, labelled=task.frames, labels=labels)
        for task in (tasks or _tasks(meta)).values()
    ]
    if (extras := meta.get("mottrack")) is None:
        return videos
    try:
        content = json.loads(extras)
    except (ValueError, RecursionError):
        content = None
    return [with_extras(rows, content, source.path, options, 0) for rows in videos]


def _tasks(meta: Element) -> dict[str | None, _CvatTask]:
    """A project numbers frames on from task to task, and afresh in each subset."""
    tasks: dict[str | None, _CvatTask] = {}
    stated = meta.all("project", "tasks", "task") or meta.all("task")[:1] or meta.all("job")[:1]
    for _, subset in groupby(stated, lambda task: task.get("subset")):
        offset = 0
        for task in subset:
            name = video_name(task.get("name") or "") or f"task-{task.get('id')}"
            frames = _frames(task)
            tasks[task.get("id")] = _CvatTask(Collector("CVAT", meta.path, name), frames, offset)
            if frames is not None:
                offset += frames.start + frames.step * _whole(task, "size", len(frames))
            elif len(stated) > 1:
                offset += _whole(task, "size")
    return tasks or {None: _CvatTask(Collector("CVAT", meta.path))}


def _frames(task: Element) -> range | None:
    if not task.get("stop_frame"):
        return None
    step = re.search(r"step\s*=\s*([1-9]\d{0,8})", task.get("frame_filter") or "")
    return range(_whole(task, "start_frame", 0), _whole(task, "stop_frame") + 1, int(step[1]) if step else 1)


def _whole(task: Element, name: str, default: int | None = None) -> int:
    if not 0 <= (value := task.number(name, default)) <= MAX_FRAME or value != round(value):
        raise task.refuse(f"<{name}> must be a whole number from 0 to the limit of {MAX_FRAME:,}")
    return int(value)


def _add_shapes(owner: Element, task: _CvatTask) -> None:
    is_track = owner.tag == "track"
    others = [shape.tag for shape in owner.children if shape.tag not in ("box", "attribute")]
    for tag in dict.fromkeys(others) if is_track else others:
        task.boxes.leave_out(f"{tag} track" if is_track else tag)
    for box in owner.all("box"):
        if box.number("outside", 0):
            continue
        left, top, right, bottom = map(box.number, ("xtl", "ytl", "xbr", "ybr"))
        values = task.boxes.upright((left, top, right - left, bottom - top), box.number("rotation", 0))
        own = {(one.get("name") or "").lower(): one.content.strip() for one in box.all("attribute")}
        track = owner.text("id") if is_track else next(filter(None, map(own.get, _ID_ATTRIBUTES)), None)
        frame = box.number("frame") if is_track else owner.number("id")
        score = 0 if own.get("ignored") == "true" else as_number(own.get("detection_score", 1))
        label, visibility = box.get("label") or owner.get("label"), as_number(own.get("visibility"))
        task.boxes.add(box, frame - task.offset, values, track, label, score, visibility)


def _write(tracks: Tracks) -> Written:
    are_detections = bool((tracks.ids == NO_ID).all())
    body = _images(tracks) if are_detections else _tracks(tracks)
    lines = ['<?xml version="1.0" encoding="utf-8"?>', "<annotations>", "  <version>1.1</version>"]
    lines += [
        *_meta(tracks, "annotation" if are_detections else "interpolation"),
        *body,
        "</annotations>",
        "",
    ]
    return Written("\n".join(lines))


def _meta(tracks: Tracks, mode: str) -> Iterator[str]:
    from xml.sax.saxutils import escape  # it loads urllib and ssl

    yield f"  <meta>\n    <task>\n      <mode>{mode}</mode>"
    if frames := tracks.scope.frames:
        step = frames.step if isinstance(frames, range) else math.gcd(*np.diff(frames).tolist())
        yield f"      <size>{(frames[-1] - frames[0]) // step + 1}</size>"
        yield f"      <start_frame>{frames[0] - 1}</start_frame>"
        yield f"      <stop_frame>{frames[-1] - 1}</stop_frame>"
        yield f"      <frame_filter>{f'step={step}' * (step > 1)}</frame_filter>"
    yield "      <labels>"
    for number in sorted({*classes_of(tracks), *tracks.class_names}):
        yield f"        <label><name>{escape(_label(number, tracks))}</name></label>"
    yield "      </labels>\n    </task>"
    yield f"    <mottrack>{escape(json.dumps(extras_of(tracks, tracks.scope.regions)))}</mottrack>\n  </meta>"


def _tracks(tracks: Tracks) -> Iterator[str]:
    """CVAT fills a gap, and holds the last box to the end, unless the next frame is marked as outside."""
    labelled = tracks.scope.frames
    for track, rows in tracks.by_id():
        classes, frames = classes_of(rows), rows.frames.tolist()
        usual = max(sorted(set(classes)), key=classes.count)
        yield f'  <track id="{track}" {_label_attribute(usual, rows)}>'
        for row, frame in enumerate(frames):
            # A track has one label in CVAT, which passes over that of a box.
            label = "" if classes[row] == usual else f" {_label_attribute(classes[row], rows)}"
            yield _box(rows, row, f'frame="{frame - 1}" keyframe="1" outside="0"{label}')
            after = frame + 1 if labelled is None else _next(labelled, frame)
            if after is not None and frames[row + 1 : row + 2] != [after]:
                yield _box(rows, row, f'frame="{after - 1}" keyframe="1" outside="1"')
        yield "  </track>"


def _next(frames: Sequence[int], frame: int) -> int | None:
    place = bisect_right(frames, frame)
    return frames[place] if place < len(frames) else None


def _images(tracks: Tracks) -> Iterator[str]:
    for frame in np.unique(tracks.frames).tolist():
        rows = tracks.at(frame)
        yield f'  <image id="{frame - 1}" name="frame_{frame - 1:06}">'
        for row, number in enumerate(classes_of(rows)):
            yield _box(rows, row, _label_attribute(number, rows))
        yield "  </image>"


def _label_attribute(number: int, tracks: Tracks) -> str:
    from xml.sax.saxutils import quoteattr

    return f"label={quoteattr(_label(number, tracks))}"


def _box(tracks: Tracks, row: int, start: str) -> str:
    (x, y, width, height), score = tracks.boxes[row].tolist(), tracks.scores[row]
    edges = {"xtl": x, "ytl": y, "xbr": x + width, "ybr": y + height}
    own = {} if score == 1 else {"ignored": "true"} if score == 0 else {"detection_score": f"{score:.6g}"}
    if tracks.visibility is not None:
        own["visibility"] = f"{tracks.visibility[row]:.6g}"
    corners = " ".join(f'{name}="{round(edge, DECIMALS) + 0.0:.14g}"' for name, edge in edges.items())
    attributes = "".join(f'<attribute name="{name}">{value}</attribute>' for name, value in own.items())
    return f'    <box {start} occluded="0" {corners} z_order="0">{attributes}</box>'


def _label(number: int, tracks: Tracks) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in label_of(number, tracks))


FORMAT = Format("CVAT", ("xml",), lambda source: source.root_tag == "annotations", _read, _write)
