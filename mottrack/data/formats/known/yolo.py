"""Folders of YOLO text: one file a frame, one normalised box a line."""

import re
from pathlib import Path, PurePath

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.errors import InputError
from mottrack.data.formats.columns import holds_classes
from mottrack.data.formats.options import MAX_NORMALISED, ReadOptions, is_normalised
from mottrack.data.formats.rows import BoxRows, number_ids, refuse_any
from mottrack.data.formats.table import Refusal, parse_table
from mottrack.data.text import read_text

_ROW = re.compile(r"\d\S*(\s+\d+)?(\s+-?[01]([.,]\d+)?|\s+\S+e-\d+){4}(\s+\S+){0,2}\s*")
_LAYOUT = "class, centre x, centre y, width, height, then a score, an id or both"


def frame_in_name(name: str) -> int | None:
    """The number that a file's name ends in, as in clip_12.txt or 000012.jpg."""
    digits = re.search(r"\d{1,18}$", PurePath(name).stem)
    return int(digits[0]) if digits else None


def is_yolo_folder(folder: Path) -> bool:
    """Whether the first numbered file with anything in it starts with a YOLO row."""
    for _, path in _label_files(folder):
        if path.stat().st_size and (text := read_text(path).strip()):
            return _ROW.fullmatch(text.partition("\n")[0]) is not None
    return False


def read_yolo(folder: Path, options: ReadOptions) -> BoxRows:
    """Frames are the numbers in the file names, moved up by one if a file is numbered 0."""
    files = _one_file_a_frame(folder)
    frames, values, refuse = _stack(files)
    values = _in_usual_order(values)
    refuse_any(
        np.abs(values[:, 1:5]) > MAX_NORMALISED, f"expected {_LAYOUT}, in fractions of the image", refuse
    )
    if options.image_size is None:
        raise InputError(f"YOLO coordinates are normalised; {options.mend_image_size()}", folder)
    boxes = from_centre_form(values[:, 1:5] * np.tile(options.image_size, 2))
    has_ids = values.shape[1] == 7 or (values.shape[1] == 6 and _are_ids(frames, values[:, 5]))
    ids, id_names = number_ids(list(map(str, values[:, -1].tolist())), refuse) if has_ids else (None, {})
    scores = values[:, 5] if values.shape[1] - has_ids == 6 else np.ones(len(values))
    classes = values[:, 0] if holds_classes(values[:, 0]) else None
    frames = options.count_from_one(frames, min(1, *files))
    return BoxRows("YOLO", refuse, frames, boxes, scores, ids, id_names, classes)


def _label_files(folder: Path) -> list[tuple[int, Path]]:
    """Each text file with its frame number. That leaves out classes.txt."""
    paths = [path for path in folder.glob("*.txt") if path.is_file() and not path.name.startswith(".")]
    return sorted((frame, path) for path in paths if (frame := frame_in_name(path.name)) is not None)


def _one_file_a_frame(folder: Path) -> dict[int, Path]:
    files: dict[int, Path] = {}
    for frame, path in _label_files(folder):
        if files.setdefault(frame, path) != path:
            cause = (
                f"{files[frame].name} and {path.name} are both frame {frame}; give each clip its own folder"
            )
            raise InputError(cause, folder)
    if not files:
        raise InputError("expected a file, or a folder of YOLO text files named by frame number", folder)
    return files


def _stack(files: dict[int, Path]) -> tuple[Floats, Floats, Refusal]:
    """The frame and the values of every row of every file."""
    tables = {frame: parse_table(read_text(path), path) for frame, path in files.items()}
    places = [(frame, row) for frame, table in tables.items() for row in range(len(table.values))]
    filled = [table for table in tables.values() if len(table.values)]
    for table in filled:
        width, usual = table.values.shape[1], filled[0].values.shape[1]
        if not 5 <= width <= 7:
            raise table.refuse(0, f"the row has {width} columns; expected {_LAYOUT}")
        if width != usual:
            raise table.refuse(0, f"the row has {width} columns where earlier files have {usual}")

    def refuse(row: int, cause: str) -> InputError:
        frame, row_in_file = places[row]
        return tables[frame].refuse(row_in_file, cause)

    values = np.vstack([table.values for table in filled]) if filled else np.empty((0, 5))
    return np.array([frame for frame, _ in places], dtype=float), values, refuse


def _in_usual_order(values: Floats) -> Floats:
    """JDE and FairMOT put the id second; Ultralytics puts it last."""
    if values.shape[1] == 6 and holds_classes(values[:, 1]) and is_normalised(values[:, 5]):
        return values[:, [0, 2, 3, 4, 5, 1]]
    return values


def _are_ids(frames: Floats, values: Floats) -> bool:
    """A sixth column of whole numbers holds ids, unless it gives every box a score of 1."""
    all_certain = (values == 1).all() and len(np.unique(frames)) < len(frames)
    return bool((values == np.round(values)).all() and not all_certain)
