"""Folders of YOLO text, as Darknet, Ultralytics, Roboflow and CVAT write them: a file a frame."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.classes import ClassNames, frozen_names
from mottrack.core.errors import InputError
from mottrack.core.scope import Scope
from mottrack.data.formats.columns import holds_classes
from mottrack.data.formats.interface import Format
from mottrack.data.formats.names import files_by_frame, split_name
from mottrack.data.formats.options import MAX_NORMALISED, ReadOptions, is_normalised
from mottrack.data.formats.outlines import as_box_rows
from mottrack.data.formats.rows import NO_ID, BoxRows, labelled_frames, number_ids, refuse_any
from mottrack.data.formats.source import Source
from mottrack.data.formats.table import to_number
from mottrack.data.limits import MAX_CONFIG_BYTES, MAX_NESTING

_FRACTION = r"\s+(?:-?[012](?:[.,]\d+)?|[-\d.]+e-\d+)"
_ROW = re.compile(rf"\d\S*(\s+\d+)?(?:{_FRACTION}){{4,}}(\s+\S+){{0,2}}\s*")
_LAYOUT = "class, centre x, centre y, width, height, then a score, an id or both"
_NAME_FILES = ("classes.txt", "obj.names", "data.yaml")
_OTHER_TEXT = re.compile(r"(classes|labels|train|valid|val|test|readme.*)\.txt", re.IGNORECASE)
_LABEL_FOLDER = re.compile(r"labels|obj_\w+_data")


def _recognises(folder: Source) -> bool:
    """Whether the first numbered file with anything in it starts with a YOLO row."""
    for file in _label_files(folder):
        if split_name(file.path.name)[1] is not None and file.size:
            try:
                text = file.text.strip()
            except InputError:
                continue  # it is refused when it is read
            if text:
                return _ROW.fullmatch(text[:100_000].partition("\n")[0]) is not None
    return False


def _label_files(folder: Source) -> list[Source]:
    """The folder's text files, or those in every split of the data set that it is."""
    if (folder / "data.yaml").is_file or (folder / "obj.names").is_file:
        level, folders = [folder], []
        for _ in range(2):
            level = [child for one in level for child in one.children() if child.is_folder]
            folders += [
                one
                for one in level
                if any(map(_LABEL_FOLDER.fullmatch, one.path.relative_to(folder.path).parts))
            ]
    else:
        folders = []
    files = [file for one in folders or [folder] for file in one.files(".txt")]
    return [file for file in files if not _OTHER_TEXT.fullmatch(file.path.name)]


def _read(folder: Source, options: ReadOptions) -> list[BoxRows]:
    videos, notes = files_by_frame(_label_files(folder), folder)
    names, more_notes = _class_names(folder)
    notes += more_notes
    return [
        replace(_read_video(files, folder, options), class_names=names, video=video or None).noting(*notes)
        for video, files in videos.items()
    ]


def _read_video(files: dict[int, Source], folder: Source, options: ReadOptions) -> BoxRows:
    """Frames are the numbers in the file names, moved up by one if a file is numbered 0."""
    lines = [(frame, files[frame], *row) for frame in sorted(files) for row in _rows(files[frame])]

    def refuse(row: int, cause: str) -> InputError:
        return InputError(cause, lines[row][1].path, lines[row][2])

    rows, notes = as_box_rows([values for *_, values in lines])
    frames = np.array([frame for frame, *_ in lines], float)
    values = _in_usual_order(
        np.array([row + [np.nan] * (7 - len(row)) for row in rows]).reshape(-1, 7), frames
    )
    refuse_any(
        np.abs(values[:, 1:5]) > MAX_NORMALISED, f"expected {_LAYOUT}, in fractions of the image", refuse
    )
    if options.image_size is None:
        raise InputError(f"YOLO coordinates are normalised; {options.mend_image_size()}", folder.path)
    boxes = from_centre_form(values[:, 1:5] * np.tile(options.image_size, 2))
    ids, id_names = number_ids(list(map(str, values[:, 6].tolist())), refuse, optional=True)
    scores = np.where(np.isnan(values[:, 5]), 1, values[:, 5])
    classes = values[:, 0] if holds_classes(values[:, 0]) else None
    some = next(iter(files.values())).path
    from_cvat = some.parent.name.startswith("obj_") and some.name.startswith("frame_")
    first_frame = 0 if from_cvat else min(1, *files)
    # Roboflow has a file for each image that was labelled. Ultralytics writes none for an empty frame.
    scope = Scope(
        labelled_frames(list(files), options, first_frame, folder.path) if ".rf." in some.name else None
    )
    columns = options.count_from_one(frames, first_frame), boxes, scores, ids, id_names, classes
    return BoxRows("YOLO", refuse, *columns, scope=scope, notes=notes)


def _rows(file: Source) -> list[tuple[int, list[float]]]:
    """Each line's number and values. Lines may differ in length, so this is no table."""
    rows = []
    for number, line in enumerate(file.text.split("\n"), 1):
        cells = line.split() if len(line.split()) > 1 else line.strip().split(",")
        if not any(cells) or cells[0].startswith("#"):
            continue
        values = [
            value
            for cell in cells
            if (value := to_number(cell.rstrip(","))) is not None and np.isfinite(value)
        ]
        if len(values) < max(len(cells), 5):
            raise InputError(f"expected numbers for {_LAYOUT}", file.path, number)
        rows.append((number, values))
    return rows


def _in_usual_order(values: Floats, frames: Floats) -> Floats:
    """Class, box, score and id, with NaN for what a row lacks. Ultralytics leaves out an unconfirmed id."""
    has_sixth = ~np.isnan(values[:, 5])
    sixth = values[has_sixth, 5]
    if not len(sixth) or not np.isnan(values[:, 6]).all():
        return values
    if (
        has_sixth.all()
        and holds_classes(np.where(values[:, 1] == NO_ID, 0, values[:, 1]))
        and is_normalised(sixth)
    ):
        return values[:, [0, 2, 3, 4, 5, 6, 1]]  # JDE and FairMOT put the id second
    # Whole numbers are ids, unless they give every box a score of 1.
    all_certain = (sixth == 1).all() and len(np.unique(frames[has_sixth])) < len(sixth)
    return (
        values[:, [0, 1, 2, 3, 4, 6, 5]] if (sixth == np.round(sixth)).all() and not all_certain else values
    )


def _class_names(folder: Source) -> tuple[ClassNames, list[str]]:
    """From the folder, or from the top of the data set that it is in, and a note if they cannot be read."""
    files = [place / name for place in (folder, folder.parent) for name in _NAME_FILES]
    file = next((one for one in (*files, folder.parent.parent / "data.yaml") if one.is_file), None)
    if file is None:
        return {}, []
    with suppress(ValueError, AttributeError, RecursionError):
        if file.size <= MAX_CONFIG_BYTES:
            lines = [line.strip() for line in file.text.split("\n") if line.strip()]
            return frozen_names(_names_in_yaml(file.text) if file.path.suffix == ".yaml" else lines), []
    return {}, [f"the classes have no names, since {file.path.name} cannot be read as a list of them"]


def _names_in_yaml(text: str) -> list[str] | dict[int, str]:
    import yaml

    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", text))
    if max(depths, default=0) > MAX_NESTING:  # the scanner's time grows with its square
        raise ValueError
    try:
        names = yaml.load(text, yaml.BaseLoader).get("names", [])  # text only, and nothing is merged
    except yaml.YAMLError:
        raise ValueError from None
    listed = names.values() if isinstance(names, dict) else names
    if isinstance(names, str) or not all(isinstance(name, str) for name in listed):
        raise ValueError
    return names


FORMAT = Format("YOLO", ("folder",), _recognises, _read)
