"""Opening footage: a MOT or OTB folder, a folder of images, or a video, with the boxes that belong to it."""

import math
import os
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mottrack.core.assignment import linear_sum_assignment
from mottrack.core.boxes import as_boxes, iou_matrix
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.data import folders, otb
from mottrack.data.alignment import fit_boxes_to_frames
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.reading import files_read, one_video, read_videos
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.search import matching_name
from mottrack.data.formats.source import Source
from mottrack.data.images import BoxSequence, ImageSequence
from mottrack.data.live.address import looks_like_address
from mottrack.data.sequence import Sequence, Start

AnyPath = str | PathLike[str]

_LAYOUTS = "img1/, img/, images, a video, det/det.txt or gt/gt.txt"


def open_sequence(
    path: AnyPath,
    *,
    detections: AnyPath | None = None,
    ground_truth: AnyPath | None = None,
    start: Start | None = None,
    boxes: ArrayLike | None = None,
    fps: float | None = None,
    name: str | None = None,
) -> Sequence:
    """A MOT, OTB, LaSOT, GOT-10k or VOT folder, a folder of images, or a video.

    `detections` and `ground_truth` name files, relative to the sequence, in place of the folder's own.
    `boxes` are (x, y, width, height) on frame 1. With them, and on the folder of a single target, trackers
    start from boxes unless `start` says otherwise. `fps` and `name` replace the sequence's own.
    """
    source = _existing(path)
    check_frame_rate(fps)
    truth_file = _box_file(source, ground_truth, folders.TRUTH_FILES, "ground truth")
    detection_file = _box_file(source, detections, folders.DETECTION_FILES, "detections")
    otb_files = otb.truth_files(source, truth_file)
    truth_file = truth_file or folders.first_present(source, (otb.SINGLE_TRUTH,))

    sequence = _open_folder(source, otb_files) if source.is_dir() else _open_video(source)
    read = partial(_read, sequence=sequence, own_name=sequence.name)
    sequence.name = name or sequence.name
    if fps:
        sequence.fps = fps
    if otb_files:
        sequence.ground_truth = otb.as_targets({file: read(file) for file in otb_files})
    elif truth_file:
        sequence.ground_truth = read(truth_file).to_tracks()
    if detection_file:
        sequence.detections = read(detection_file, detections=True).to_detections()
    fit_boxes_to_frames(sequence)
    if not sequence.length:
        raise InputError(f"no frames and no boxes here: expected {_LAYOUTS}", source)
    set_start(sequence, start or ("boxes" if otb_files or boxes is not None else "detections"), boxes)
    return sequence


def find_sequences(path: AnyPath) -> list[Path]:
    """The sequences in a folder of sequences, in natural order, or else just this one."""
    source = _existing(path)
    found = folders.sequences_in(source) if source.is_dir() else [source]
    if not found and folders.find_frames(source) is None:
        raise InputError(f"no sequence here: expected {_LAYOUTS}, or folders that have them", source)
    return found or [source]


def check_frame_rate(fps: float | None) -> None:
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"the frame rate must be a positive number, not {fps}")


def _existing(path: AnyPath) -> Path:
    if isinstance(path, int) or looks_like_address(path):
        raise InputError(
            "a file or folder is needed here; only `mottrack track` and `mottrack.track` open "
            "a camera's number or an rtsp:// or http:// address"
        )
    source = Path(path).expanduser()
    if source.exists():
        return source
    neighbours = [entry.name for entry in source.parent.iterdir()] if source.parent.is_dir() else []
    nearest = get_close_matches(source.name, neighbours, n=1, cutoff=0.75)
    raise InputError(
        "no such file or folder" + (f"; did you mean '{nearest[0]}'?" if nearest else ""), source
    )


def _box_file(source: Path, given: AnyPath | None, usual: tuple[str, ...], what: str) -> Path | None:
    """The file that was given, looked for in the sequence's folder and then here, or else the usual one."""
    if given is None:
        return folders.first_present(source, usual)
    named = Path(given).expanduser()
    if looks_like_address(named):
        raise InputError(f"the {what} must be a file, not an address")
    beside = (source if source.is_dir() else source.parent) / named
    for place in (beside, named):
        if place.exists():
            return place
    raise InputError(f"the {what} file does not exist", beside)


def read_boxes_of(sequence: Sequence, path: Path, *names: str, detections: bool = False) -> BoxRows:
    """The sequence's boxes in a file. Among several videos it is the one with its name, or one of `names`."""
    source = Source.open(path)
    options = ReadOptions(image_size=sequence.size, images=sequence._cited_images)
    videos = read_videos(source, options, detections=detections)
    name = next((one for one in (sequence.name, *names) if matching_name(one, videos)), sequence.name)
    rows = one_video(videos, name, source)
    images = {key: place for video in videos.values() for key, place in video.images.items()}
    return replace(rows if detections else rows.identified(), images=images)


def _read(path: Path, sequence: Sequence, own_name: str, *, detections: bool = False) -> BoxRows:
    rows = read_boxes_of(sequence, path, own_name, detections=detections)
    for note in rows.notes:
        sequence.note(f"in {path.name}, {note}")
    sequence.files += files_read(path)
    sequence._cited_images = sequence._cited_images or rows.images
    return rows


def _open_folder(folder: Path, otb_files: list[Path]) -> Sequence:
    if len(inner := folders.sequences_in(folder)) > 1:
        raise InputError(f"this folder holds {len(inner)} sequences; name one, such as '{inner[0]}'", folder)
    if inner and inner[0] != folder and folder / inner[0].name != folders.find_frames(folder):
        raise InputError(f"this folder is not a sequence, but '{inner[0]}' is", folder)
    name = _folder_name(folder)
    stated = folders.read_seqinfo(folder)
    frames = folders.find_frames(folder, stated.image_folder)
    if frames is None:
        sequence: Sequence = BoxSequence(name, length=stated.length)
    elif isinstance(frames, Path):
        sequence = _open_video(frames)
    else:
        sequence = otb.image_sequence(name, frames, otb_files) if otb_files else ImageSequence(name, frames)
    sequence.name = name
    if fps := stated.fps or (otb.stated_rate(folder) if otb_files else None):
        sequence.fps = fps
    _apply_seqinfo(sequence, stated)
    if (folder / folders.SEQINFO).is_file():
        sequence.files.append(folder / folders.SEQINFO)
    return sequence


def _folder_name(folder: Path) -> str:
    whole = Path(os.path.normpath(folder.absolute()))  # '.' gets a name, and a link keeps its own
    return whole.parent.name if whole.name in ("img1", "img") else whole.name


def _apply_seqinfo(sequence: Sequence, stated: folders.SeqInfo) -> None:
    """For size and length the frames themselves win."""
    sequence.size = sequence.size or stated.size
    if stated.size and sequence.size and stated.size != sequence.size:
        sizes = "{}×{}, but the frames are {}×{}".format(*stated.size, *sequence.size)
        sequence.note(f"{folders.SEQINFO} states {sizes}; check that the boxes fit the frames")
    if stated.length not in (None, sequence.length):
        sequence.note(f"{folders.SEQINFO} states {stated.length} frames, but there are {sequence.length}")


def _open_video(path: Path) -> Sequence:
    from mottrack.data.video.sequence import VideoSequence  # FFmpeg is slow to load, and often not needed

    return VideoSequence(path)


def set_start(sequence: Sequence, start: Start, boxes: ArrayLike | None) -> None:
    """Say what trackers start from. `boxes` replace those of the ground truth."""
    if start not in ("detections", "boxes"):
        raise InputError(unknown_name("start", start, ["detections", "boxes"]))
    sequence.start = start
    if boxes is not None:
        sequence.start_boxes = _given_start_boxes(boxes, sequence.start_boxes)
    if start == "boxes" and not sequence.start_boxes:
        lack = "no ground truth" if sequence.ground_truth is None else "no true box in frame 1"
        raise InputError(f"'{sequence.name}' cannot start from boxes: none are given, and it has {lack}")


def _given_start_boxes(boxes: ArrayLike, truth: Tracks | None) -> Tracks:
    """The boxes on frame 1, with ids from 1. One that lies on a true box takes its id, for scoring."""
    checked = as_boxes(boxes)
    ids = np.arange(1, len(checked) + 1)
    if truth:
        overlap = iou_matrix(checked, truth.boxes)
        given, true = linear_sum_assignment(overlap, maximize=True)
        touching = overlap[given, true] > 0
        ids += truth.ids.max()
        ids[given[touching]] = truth.ids[true[touching]]
    return Tracks(1, ids, checked)
