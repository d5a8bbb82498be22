"""MOTChallenge text, and any table that names its columns."""

from dataclasses import replace

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.classes import NO_CLASS
from mottrack.core.tracks import Tracks
from mottrack.data.formats.cells import read_boxes, read_classes, read_ids, read_numbers, some_rows
from mottrack.data.formats.columns import Layout, find_layout
from mottrack.data.formats.extras import DECIMALS, extras_of, with_companion, with_extras_beside
from mottrack.data.formats.interface import Format, Written
from mottrack.data.formats.names import video_name
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import NO_ID, PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.formats.table import Table

LABELS_FILE = "labels.txt"  # CVAT's export names the classes in it, from 1


def read_table(
    table: Table, options: ReadOptions, origin: int = PIXEL_ORIGIN, *, optional_ids: bool = False
) -> list[BoxRows]:
    """The boxes of each video in a table whose top left pixel is (origin, origin)."""
    if not len(table.values):
        return [BoxRows("MOT", table.refuse, np.empty(0), np.empty((0, 4)), np.empty(0), origin=origin)]
    layout = find_layout(table)
    videos = table.words(layout.roles["video"]) if "video" in layout.roles else []
    names = {name: number for number, name in enumerate(dict.fromkeys(videos))}
    if len(names) in (0, 1, len(videos)):  # a column that differs in every row counts the rows
        return [_read_video(table, layout, options, origin, optional_ids)]
    of_row = np.array([names[video] for video in videos])
    return [
        replace(
            _read_video(some_rows(table, of_row == number), layout, options, origin, optional_ids),
            video=video_name(name),
        )
        for name, number in names.items()
    ]


def format_tracks(tracks: Tracks) -> str:
    """MOTChallenge text: ten columns, or MOT16's nine for tracks with classes or visibility."""
    boxes = np.round(tracks.boxes + np.array([PIXEL_ORIGIN, PIXEL_ORIGIN, 0, 0]), DECIMALS) + 0.0
    columns = [tracks.frames, tracks.ids, *boxes.T, tracks.scores]
    line = "%d,%d,%.14g,%.14g,%.14g,%.14g,%.6g"
    if tracks.classes is None and tracks.visibility is None:
        line += ",-1,-1,-1\n"
    else:
        line += ",%d,%.6g\n"
        columns += [
            np.full(len(tracks), -1) if one is None else one for one in (tracks.classes, tracks.visibility)
        ]
    return "".join(line % row for row in zip(*(column.tolist() for column in columns), strict=True))


def write_result(tracks: Tracks) -> Written:
    """A tracker's result. TrackEval refuses one with a class above 1, so a sole class goes beside it."""
    extras = extras_of(tracks, tracks.scope.regions)
    if (sole := _sole_class(tracks)) is None:
        return with_companion(format_tracks(tracks), extras)
    return with_companion(format_tracks(tracks._with(classes=None)), extras | {"class": sole}, always=True)


def class_to_hide(classes: set[int], has_scores: bool) -> int | None:
    """The sole class of a result, if TrackEval would refuse it. Tracks without scores may be ground truth."""
    return max(classes) if has_scores and len(classes) == 1 and max(classes) > 1 else None


def _write(tracks: Tracks) -> Written:
    classes = set(() if tracks.classes is None else tracks.classes.tolist())
    hidden = class_to_hide(classes, has_scores=not np.isin(tracks.scores, (0, 1)).all())
    if hidden is not None and tracks.ids[0] != NO_ID and tracks.visibility is None:
        return write_result(tracks)
    return with_companion(format_tracks(tracks), extras_of(tracks, tracks.scope.regions))


def _sole_class(tracks: Tracks) -> int | None:
    classes = [] if tracks.classes is None else np.unique(tracks.classes).tolist()
    return classes[0] if len(classes) == 1 and classes[0] > NO_CLASS else None


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    videos, labels = read_table(source.table, options), source.parent / LABELS_FILE
    if source.path.name == "gt.txt" and labels.is_file and not videos[0].class_names:
        lines = [line.strip() for line in labels.text.split("\n")]
        names = dict(enumerate((line for line in lines if line and not line.startswith("#")), 1))
        videos = [replace(rows, class_names=names) for rows in videos]
    return [with_extras_beside(rows, source, options, 1) for rows in videos]


def _read_video(
    table: Table, layout: Layout, options: ReadOptions, origin: int, optional_ids: bool
) -> BoxRows:
    roles = layout.roles
    frames = read_numbers(table, roles["frame"], "frame number")
    if options.first_frame is None and frames.min() == 0:
        mend = options.mend("first_frame", 0, 0)
        raise table.refuse(int(frames.argmin()), f"frames count from 0 here, but from 1 in MOT files; {mend}")
    boxes, origin = read_boxes(table, layout, options, origin)
    ids, id_names = read_ids(table, roles["id"], optional_ids) if "id" in roles else (None, {})
    scores = read_numbers(table, roles["score"], "score") if "score" in roles else np.ones(len(frames))
    classes, class_names = read_classes(table, roles)
    visibility = _visibility(table.values[:, roles["visibility"]]) if "visibility" in roles else None
    columns = options.count_from_one(frames, 1), boxes, scores, ids, id_names, classes, visibility
    return BoxRows("MOT", table.refuse, *columns, class_names=class_names, origin=origin)


def _visibility(values: Floats) -> Floats | None:
    """No score depends on it, so a column that is -1 or incomplete is only left out."""
    return values if np.isfinite(values).all() and values.max() >= 0 else None


FORMAT = Format("MOT", ("table",), lambda source: True, _read, _write)
