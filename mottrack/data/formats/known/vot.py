"""VOT: one target, and for each frame a polygon, a mask, a box, or a code for no box."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from mottrack.core.errors import InputError
from mottrack.core.words import counted
from mottrack.data.formats.interface import Format
from mottrack.data.formats.options import ReadOptions, to_xywh
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.formats.table import to_number

_CODES = ("0", "1", "2")  # in a result: skipped, started, failed
_MASK = re.compile(r"m-?\d+,-?\d+,\d+,\d+")
_ROW_START = re.compile(r"""["']?(m?[-+.\d]|nan)""", re.IGNORECASE)
_LINES_TO_JUDGE = 50


def _recognises(source: Source) -> bool:
    lines = [line for _, line in islice(_filled_lines(source.text), _LINES_TO_JUDGE)]
    if not lines or _MASK.match(lines[0]):
        return bool(lines)
    rows = [_numbers(line) for line in lines if line not in _CODES]
    if not (shapes := [row for row in rows if row and np.isfinite(row).all() and any(row)]):
        return False
    if lines[0] == "1" and all(len(row) == 4 for row in shapes):
        return True
    return 2 * sum(map(_is_rectangle, shapes)) > len(shapes)


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    filled = list(_filled_lines(source.text))
    frames, boxes, lines = [], [], []
    for frame, (number, line) in enumerate(filled, 1):
        if line in _CODES:
            continue
        mask = _MASK.match(line)  # its box comes before the run lengths
        values = _numbers(mask[0][1:] if mask else line)
        if values is None or len(values) < 4 or len(values) % 2:
            raise InputError(
                "expected VOT's x, y, width, height, or the corners of a polygon", source.path, number
            )
        if len(values) > 4:
            corners = np.reshape(values, (-1, 2))
            values = [*corners.min(axis=0), *np.ptp(corners, axis=0)]
        elif not mask:
            values = to_xywh(np.array([values]), options.box_format or "xywh")[0].tolist()
        if not np.isnan(values).all() and all(values[2:]):
            frames.append(frame)
            boxes.append(values)
            lines.append(number)

    def refuse(row: int, cause: str) -> InputError:
        return InputError(cause, source.path, lines[row])

    codes, ones = sum(line in _CODES for _, line in filled), np.ones(len(frames))
    notes = (
        [f"VOT's codes for a start or a failure leave {counted(codes, 'frame')} without a box"]
        if codes
        else []
    )
    shifted = np.reshape(boxes, (-1, 4)) - [PIXEL_ORIGIN, PIXEL_ORIGIN, 0, 0]
    columns = np.array(frames, float), shifted, ones, ones.astype(np.int64)
    return [BoxRows("VOT", refuse, *columns, origin=PIXEL_ORIGIN, notes=notes)]


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines below any title, with their numbers. Comments and blank lines are no frames."""
    lines = enumerate((match[1].strip() for match in re.finditer(r"(.*)\n?", text)), 1)
    filled = (one for one in lines if one[1].strip(",;\t ") and not one[1].startswith(("# ", "```")))
    start = list(islice(filled, _LINES_TO_JUDGE))
    title = next((place for place, (_, line) in enumerate(start) if _ROW_START.match(line)), 0)
    return chain(start[title:], filled)


def _numbers(line: str) -> list[float] | None:
    values = [
        to_number(cell.strip("\"'")) for cell in re.findall(r"[^;\s]+" if ";" in line else r"[^,\s]+", line)
    ]
    return None if None in values else [value for value in values if value is not None]


def _is_rectangle(values: list[float]) -> bool:
    """Four corners in turn, at any angle. Eight columns of MOT text make a sliver or a crossed figure."""
    if len(values) != 8:
        return False
    corners = np.reshape(values, (4, 2))
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*sides.T)
    turns = sides[:, 0] * np.roll(sides[:, 1], -1) - sides[:, 1] * np.roll(sides[:, 0], -1)
    right_angles = np.abs(turns) > 0.9 * lengths * np.roll(lengths, -1)
    return bool(right_angles.all() and abs(np.sign(turns).sum()) == 4)


FORMAT = Format("VOT", ("table",), _recognises, _read)
