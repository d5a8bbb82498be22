"""XML annotations: PETS CVML and CVAT."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

import numpy as np

from mottrack.core.errors import InputError
from mottrack.data.formats.options import ReadOptions, to_xywh
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows, number_ids
from mottrack.data.formats.table import to_number
from mottrack.data.limits import MAX_NESTING

_OTHER_CVAT_SHAPES = {"polygon", "polyline", "points", "ellipse", "cuboid", "mask", "skeleton"}


class _Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    path: Path
    line: int

    def text(self, name: str) -> str:
        if name not in self.attributes:
            raise self.refuse(f"<{self.tag}> has no '{name}'")
        return self.attributes[name].strip()

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and name not in self.attributes:
            return default
        if (value := to_number(self.text(name))) is None:
            raise self.refuse(f"{name}='{self.text(name)[:40]}' in <{self.tag}> is not a number")
        return value

    def refuse(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)


class _Box(NamedTuple):
    frame: float
    id: str | None
    values: list[float]
    score: float = 1.0


def _cvml_box(branch: list[_Element]) -> _Box | None:
    """dataset > frame > objectlist > object > box; the boxes of groups are not targets."""
    if [element.tag for element in branch[1:]] != ["frame", "objectlist", "object", "box"]:
        return None
    _, frame, _, target, box = branch
    xc, yc, width, height = map(box.number, ("xc", "yc", "w", "h"))
    values = [xc - PIXEL_ORIGIN, yc - PIXEL_ORIGIN, width, height]
    return _Box(frame.number("number"), target.text("id"), values, target.number("confidence", 1.0))


def _cvat_box(branch: list[_Element]) -> _Box | None:
    """annotations > track > box, or annotations > image > box for boxes without ids."""
    if len(branch) != 3 or branch[1].tag not in ("track", "image"):
        return None
    _, owner, box = branch
    if box.tag in _OTHER_CVAT_SHAPES or box.number("rotation", 0.0) % 180:
        raise box.refuse("only upright boxes can be read, and this is another shape or a rotated box")
    if box.tag != "box" or box.number("outside", 0.0):
        return None
    values = [box.number(name) for name in ("xtl", "ytl", "xbr", "ybr")]
    if owner.tag == "image":
        return _Box(owner.number("id"), None, values)
    return _Box(box.number("frame"), owner.text("id"), values)


_DIALECTS = {"dataset": ("CVML", _cvml_box, "cxcywh"), "annotations": ("CVAT", _cvat_box, "xyxy")}


def read_xml(text: str, path: Path, options: ReadOptions) -> BoxRows:
    """Both dialects count frames from 0."""
    found: list[_Box] = []
    lines: list[int] = []

    def visit(branch: list[_Element]) -> None:
        if branch[0].tag not in _DIALECTS:
            raise branch[0].refuse(
                f"expected CVML's <dataset> or CVAT's <annotations>, not <{branch[0].tag}>"
            )
        if box := _DIALECTS[branch[0].tag][1](branch):
            found.append(box)
            lines.append(branch[-1].line)

    def refuse(row: int, cause: str) -> InputError:
        return InputError(cause, path, lines[row])

    name, _, box_format = _DIALECTS[_walk(text, path, visit)]
    has_ids = any(box.id is not None for box in found)
    ids, id_names = number_ids([box.id or "" for box in found], refuse) if has_ids else (None, {})
    frames = options.count_from_one(np.array([box.frame for box in found]), 0)
    boxes = to_xywh(np.array([box.values for box in found]).reshape(-1, 4), box_format)
    return BoxRows(name, refuse, frames, boxes, np.array([box.score for box in found]), ids, id_names)


def _walk(text: str, path: Path, visit: Callable[[list[_Element]], None]) -> str:
    """Call `visit` with each element behind its ancestors, building no tree. Returns the root's tag."""
    parser = expat.ParserCreate()
    parser.specified_attributes = True  # a DTD's default values would be copied into every element
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    branch: list[_Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        branch.append(_Element(tag, attributes, path, parser.CurrentLineNumber + blank_lines))
        if len(branch) > MAX_NESTING:
            raise branch[-1].refuse(f"elements are nested deeper than the limit of {MAX_NESTING}")
        visit(branch)

    def end(tag: str) -> None:
        if len(branch) > 1:
            branch.pop()

    def refuse_entity(*declaration: object) -> None:
        cause = "XML entities are not allowed, since they can expand without limit"
        raise InputError(cause, path, parser.CurrentLineNumber + blank_lines)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut off: {expat.ErrorString(error.code)}"
        raise InputError(cause, path, error.lineno + blank_lines) from None
    return branch[0].tag
