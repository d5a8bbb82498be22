"""Opening footage: a MOT or OTB folder, a folder of images, or a video, with the boxes that belong to it."""

import math
import os
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.data import folders
from mottrack.data.alignment import cut_boxes_to_frames, images_for_boxes, images_for_otb, last_box_frame
from mottrack.data.formats import read_detections, read_tracks
from mottrack.data.images import BoxSequence, ImageSequence
from mottrack.data.sequence import Sequence, Start
from mottrack.data.start import given_start_boxes
from mottrack.data.text import read_text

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
    """A MOT or OTB folder, a folder of images, or a video.

    `detections` and `ground_truth` name files, relative to the sequence, in place of the folder's own.
    `boxes` are (x, y, width, height) on frame 1. With them, and on an OTB folder, trackers start from boxes
    unless `start` says otherwise. `fps` and `name` replace the sequence's own.
    """
    source = _existing(path)
    _check_options(start, fps)
    truth_files = _truth_files(source, ground_truth)
    is_otb = any(folders.otb_target(file) is not None for file in truth_files)
    truth = _read_otb(truth_files) if is_otb else read_tracks(truth_files[0]) if truth_files else None
    detection_file = _box_file(source, detections, folders.DETECTION_FILES, "detections")
    found = None if detection_file is None else read_detections(detection_file)

    if source.is_dir():
        sequence = _open_folder(
            source, last_box_frame(truth, found), _otb_rows(truth_files) if is_otb else None
        )
    else:
        sequence = _open_video(source)
    sequence.name, sequence.fps = name or sequence.name, fps or sequence.fps
    sequence.ground_truth, sequence.detections = truth, found
    sequence.files += [*truth_files, *([detection_file] if detection_file else [])]
    cut_boxes_to_frames(sequence)

    sequence.start = start or ("boxes" if is_otb or boxes is not None else "detections")
    if boxes is not None:
        sequence.start_boxes = given_start_boxes(boxes, sequence.start_boxes)
    if sequence.start == "boxes" and not sequence.start_boxes:
        lack = "there is no ground truth" if truth is None else "the ground truth has no box in frame 1"
        raise InputError(f"cannot start from boxes: none are given, and {lack}", source)
    return sequence


def find_sequences(path: AnyPath) -> list[Path]:
    """The sequences in a folder of sequences, in natural order, or else just this one."""
    source = _existing(path)
    found = folders.sequences_in(source) if source.is_dir() else [source]
    if not found and folders.find_frames(source) is None:
        raise InputError(f"no sequence here: expected {_LAYOUTS}, or folders that have them", source)
    return found or [source]


def _existing(path: AnyPath) -> Path:
    source = Path(path).expanduser()
    if source.exists():
        return source
    neighbours = [entry.name for entry in source.parent.iterdir()] if source.parent.is_dir() else []
    hint = "".join(
        f"; did you mean '{near}'?" for near in get_close_matches(source.name, neighbours, 1, 0.75)
    )
    raise InputError(f"no such file or folder{hint}", source)


def _check_options(start: str | None, fps: float | None) -> None:
    if start not in (None, "detections", "boxes"):
        raise InputError(unknown_name("start", start, ["detections", "boxes"]))
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"the frame rate must be a positive number, not {fps}")


def _box_file(source: Path, given: AnyPath | None, usual: tuple[str, ...], what: str) -> Path | None:
    """The file that was given, looked for in the sequence's folder and then here, or else the usual one."""
    if given is None:
        return folders.first_present(source, usual)
    named = Path(given).expanduser()
    beside = (source if source.is_dir() else source.parent) / named
    for place in (beside, named):
        if place.exists():
            return place
    raise InputError(f"the {what} file does not exist", beside)


def _truth_files(source: Path, given: AnyPath | None) -> list[Path]:
    if file := _box_file(source, given, folders.TRUTH_FILES, "ground truth"):
        return [file]
    return folders.otb_truth_files(source) if source.is_dir() else []


def _read_otb(files: list[Path]) -> Tracks:
    """One target a file, with the number in the file's name as its id."""
    targets = [(folders.otb_target(file) or 1, read_tracks(file)) for file in files]
    return Tracks.concatenate(
        Tracks(rows.frames, target, rows.boxes, rows.scores) for target, rows in targets
    )


def _otb_rows(files: list[Path]) -> int:
    """How many frames the files cover, counting those where the target is absent."""
    return max(sum(map(bool, map(str.strip, read_text(file).splitlines()))) for file in files)


def _open_folder(folder: Path, last_box: int, otb_rows: int | None) -> Sequence:
    if len(inner := folders.sequences_in(folder)) > 1:
        raise InputError(f"this folder holds {len(inner)} sequences; name one, such as '{inner[0]}'", folder)
    if inner and inner[0].is_dir() and inner[0] != folder:
        raise InputError(f"this folder is not a sequence, but '{inner[0]}' is", folder)
    name = _folder_name(folder)
    stated = folders.read_seqinfo(folder)
    frames = folders.find_frames(folder, stated.image_folder)
    if frames is None:
        if not (last_box or stated.length):
            raise InputError(f"no frames and no boxes here: expected {_LAYOUTS}", folder)
        sequence: Sequence = BoxSequence(name, length=max(last_box, stated.length or 0))
    elif isinstance(frames, Path):
        sequence = _open_video(frames)
    else:
        images, notes = (
            images_for_otb(name, frames, otb_rows) if otb_rows else images_for_boxes(frames, last_box)
        )
        sequence = ImageSequence(name, images)
        sequence.notes += notes
    sequence.name = name
    _apply_seqinfo(sequence, stated)
    if (folder / folders.SEQINFO).is_file():
        sequence.files.append(folder / folders.SEQINFO)
    return sequence


def _folder_name(folder: Path) -> str:
    whole = Path(os.path.normpath(folder.absolute()))  # '.' gets a name, and a link keeps its own
    return whole.parent.name if whole.name in ("img1", "img") else whole.name


def _apply_seqinfo(sequence: Sequence, stated: folders.SeqInfo) -> None:
    """The stated frame rate wins; for size and length the frames themselves do."""
    sequence.fps = stated.fps or sequence.fps
    sequence.size = sequence.size or stated.size
    if stated.size and sequence.size and stated.size != sequence.size:
        sizes = "{}×{}, but the frames are {}×{}".format(*stated.size, *sequence.size)
        sequence.note(f"{folders.SEQINFO} states {sizes}; check that the boxes fit the frames")
    if stated.length not in (None, sequence.length):
        sequence.note(f"{folders.SEQINFO} states {stated.length} frames, but there are {sequence.length}")


def _open_video(path: Path) -> Sequence:
    from mottrack.data.video.sequence import VideoSequence  # FFmpeg is slow to load, and often not needed

    return VideoSequence(path)
