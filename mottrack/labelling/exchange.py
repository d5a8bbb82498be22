"""The round trip through CVAT, and labels from other files.

CVAT keeps neither our record of the labelled frames nor our ids, and it fills the frames between two key
frames with boxes that nobody has seen. So a frame that is still to do goes out with a marker, which the user
deletes, and a frame comes back as confirmed only if all its boxes are key frames.
"""

import json
import re
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from mottrack.core.classes import NO_CLASS
from mottrack.core.errors import InputError
from mottrack.core.files import atomic_write
from mottrack.core.scope import Scope
from mottrack.core.tracks import Tracks
from mottrack.core.words import counted, listed
from mottrack.data.formats.extras import extras_of
from mottrack.data.formats.labels import classes_of, is_name, label_of
from mottrack.data.formats.markup import top_elements
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.reading import one_video, read_videos
from mottrack.data.formats.search import find_in_archive
from mottrack.data.formats.source import Source
from mottrack.data.formats.writing import as_format
from mottrack.labelling.clips import Clip
from mottrack.labelling.frames import Box, FrameLabels, frames_of, tracks_of
from mottrack.labelling.identities import restore_ids

MARKER = "unchecked"

_MARKER_SIDE = 48.0  # pixels: easy to hit, and hides little


def export_labels(clip: Clip, file: Path) -> list[str]:
    """Write all frames as CVAT XML for a task on the whole clip. Returns the labels that the task needs."""
    frames, classes = dict(clip.store.frames), dict(clip.store.classes)
    marker_class = 1 + max(classes, default=0)
    last_id = max((box.id for frame in frames.values() for box in frame.boxes), default=0)
    for place, number in enumerate(sorted(frames.keys() - clip.store.confirmed.keys()), 1):
        marker = Box(id=last_id + place, x=0, y=0, w=_MARKER_SIDE, h=_MARKER_SIDE, class_id=marker_class)
        frames[number] = FrameLabels(boxes=(*frames[number].boxes, marker))
        classes[marker_class] = MARKER
    tracks = tracks_of(frames, classes)
    # Told that all frames are labelled, the writer ends each box after its frame, and CVAT fills in nothing.
    text = as_format(tracks._with(scope=Scope(range(1, clip.length + 1))), "cvat").text
    record = escape(json.dumps(extras_of(tracks, tracks.scope.regions)))
    atomic_write(file, re.sub("(?<=<mottrack>).*(?=</mottrack>)", lambda _: record, text, count=1))
    return sorted({label_of(number, tracks) for number in classes_of(tracks)})


def import_labels(clip: Clip, file: Path) -> list[str]:
    """Take the file's frames in place of ours, and keep our others. Returns what the user should know."""
    theirs, store = _LabelFile.read(file, clip), clip.store
    our_classes = store.classes or clip.classes
    tracks, classes = _with_our_classes(theirs.tracks, our_classes)
    drawn = theirs.drawn
    if theirs.has_been_in_cvat:  # other frames than ours hold what a new track left in passing
        drawn = drawn & store.frames.keys() if store.frames else drawn - theirs.interpolated
    if not drawn:
        raise InputError(f"this has no labels for the frames of '{clip.name}' that are to be labelled", file)
    checked = drawn - theirs.marked - theirs.interpolated
    taken = frames_of(tracks, drawn - store.confirmed.keys()) | frames_of(tracks, checked, confirmed=True)
    if store.frames:
        taken = restore_ids(taken, store.frames)

    passed_over = {
        f"the '{MARKER}' box is still there": drawn & theirs.marked,
        "CVAT has interpolated a box": (drawn & theirs.interpolated) - theirs.marked,
        "the file has no box drawn there": store.frames.keys() - store.confirmed.keys() - drawn,
    }
    notes = list(theirs.notes)
    for reason, numbers in passed_over.items():
        if numbers:
            as_in_cvat = listed([str(number - 1) for number in sorted(numbers)], 8)
            frames = counted(len(numbers), "frame")
            notes.append(f"{frames} not taken as confirmed, since {reason}: {as_in_cvat} (counted from 0)")
    if others := set(tracks.frames.tolist()) - drawn - store.frames.keys():
        notes.append(f"left out the boxes of {counted(len(others), 'other frame')}")
    if our_classes and (strange := set(classes_of(tracks)) - our_classes.keys()):
        names = listed([classes.get(number) or label_of(number, tracks) for number in sorted(strange)])
        notes.append(f"the trackers know no class called {names}, which matters if classes are scored")
    if backup := store.back_up():
        notes.append(f"the labels as they were before are in {backup}")
    store.update(taken, classes)
    return notes


@dataclass(frozen=True)
class _LabelFile:
    """`drawn` are the frames that it labels, `marked` those with a marker, which `tracks` are without, and
    `interpolated` those with a box that CVAT made up."""

    tracks: Tracks
    drawn: set[int]
    marked: set[int]
    interpolated: set[int]
    has_been_in_cvat: bool
    notes: list[str]

    @classmethod
    def read(cls, file: Path, clip: Clip) -> "_LabelFile":
        source = Source.open(file)
        videos = read_videos(source, ReadOptions(image_size=clip.size))
        rows = one_video(videos, clip.name, source).identified()
        tracks, notes = rows.to_tracks(), list(rows.notes)
        if len(tracks) and tracks.frames[-1] > clip.length:
            raise InputError(
                f"this has boxes in frame {tracks.frames[-1]}, but '{clip.name}' has {clip.length} frames",
                file,
            )
        if len(tracks) and tracks.ids.min() < 0:
            raise InputError(
                "the boxes have no track ids, or negative ones; in CVAT, export 'CVAT for video'", file
            )
        if (tracks.scores == 0).any() or len(tracks.scope.regions):
            notes.append("left out the boxes and regions that are marked as ignored")
        markers = [number for number, name in tracks.class_names.items() if name == MARKER]
        is_marker = np.isin(classes_of(tracks), markers)
        marked = set(tracks.frames[is_marker].tolist())
        tracks = tracks.select(~is_marker & (tracks.scores != 0))

        with_boxes = set(tracks.frames.tolist()) | marked
        if rows.format == "CVAT" and (kinds := _keyed_and_interpolated(source, len(videos))):
            keyed, interpolated = kinds
            return cls(tracks, with_boxes - (interpolated - keyed), marked, interpolated, True, notes)
        if rows.format != "CVAT" and markers:
            return cls(tracks, with_boxes, marked, set(), True, notes)
        stated = tracks.scope.frames
        drawn = with_boxes if stated is None else set(stated[: bisect_right(stated, clip.length)])
        return cls(tracks, drawn, marked, set(), False, notes)


def _keyed_and_interpolated(source: Source, videos: int) -> tuple[set[int], set[int]] | None:
    """The frames with a box of either kind, or None if the XML is still as mottrack wrote it."""
    if videos > 1:
        raise InputError("this holds several of CVAT's tasks; export the one task alone", source.path)
    file = next(iter(find_in_archive(source, False).values())) if source.archive else source
    keyed: set[int] = set()
    interpolated: set[int] = set()
    for element in top_elements(file.text, file.path):
        if element.tag == "meta" and element.get("mottrack") is not None:
            return None
        for box in element.all("box") if element.tag == "track" else ():
            if not box.number("outside", 0):
                (keyed if box.number("keyframe", 1) else interpolated).add(int(box.number("frame")) + 1)
    return keyed, interpolated


def _with_our_classes(tracks: Tracks, ours: dict[int, str]) -> tuple[Tracks, dict[int, str]]:
    """Classes are matched by name, and new ones are added. A run without classes has no use for any."""
    if not ours or tracks.classes is None:
        return tracks._with(classes=None), ours
    classes, numbers = dict(ours), {NO_CLASS: NO_CLASS}
    for theirs in sorted(set(classes_of(tracks)) - {NO_CLASS}):
        label = label_of(theirs, tracks)
        known = {(name or f"class_{number}").casefold(): number for number, name in classes.items()}
        numbers[theirs] = known.get(label.casefold(), 1 + max(classes) if tracks.class_names else theirs)
        classes.setdefault(numbers[theirs], label if is_name(label) else "")
    return tracks._with(classes=[numbers[one] for one in classes_of(tracks)], class_names=None), classes
