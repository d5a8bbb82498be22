"""Which column of a table holds what: by its name, or else by MOTChallenge's order."""

import re
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Floats
from mottrack.data.formats.table import Table

_MOT_ORDER = ("frame", "id", "left", "top", "width", "height", "score")
_MOT_WIDTH = 10
_OPTIONAL = ("class", "class_name", "video", "visibility")

# The best name comes first: beside bb_left, a column called x is a world coordinate.
_NAMES = {
    "frame": "frame frameid framenumber framenum frameno framenr frameidx frameindex frames imageid fn",
    "id": "trackid trackerid trackingid objectid objid targetid personid instanceid identity id track tid",
    "left": "left xmin minx x1 xtl tlx topleftx xleft x0 x",
    "top": "top ymin miny y1 ytl tly toplefty ytop y0 y",
    "width": "width w",
    "height": "height h",
    "right": "right xmax maxx x2 xbr brx bottomrightx xright",
    "bottom": "bottom ymax maxy y2 ybr bry bottomrighty ybottom",
    "centre_x": "cx xc xcenter xcentre centerx centrex",
    "centre_y": "cy yc ycenter ycentre centery centrey",
    "score": "conf confidence score flag mark consider considered notignored active valid prob probability",
    "class": "class classid cls category categoryid",
    "class_name": "classname cname categoryname label labelname",
    "video": "video videoid videoname sequence sequencename clip",
    "visibility": "visibility vis visibilityratio",
}
_BOX_ROLES = {
    "xywh": ("left", "top", "width", "height"),
    "xyxy": ("left", "top", "right", "bottom"),
    "cxcywh": ("centre_x", "centre_y", "width", "height"),
}


@dataclass(frozen=True)
class Layout:
    """Column numbers by role. `box_format` is None unless the header states it."""

    roles: dict[str, int]
    box: list[int]
    box_format: str | None


def find_layout(table: Table) -> Layout:
    """Names win. Columns without a known name are read by position, if the named ones stand in theirs."""
    named = named_roles(table)
    box_format = next((name for name, roles in _BOX_ROLES.items() if set(roles) <= set(named)), None)
    box_roles = _BOX_ROLES[box_format or "xywh"]
    as_xywh = dict(zip(box_roles, _BOX_ROLES["xywh"], strict=True))
    roles = {as_xywh.get(role, role): column for role, column in named.items()}
    by_position = _positional_roles(table, _count_index_columns(table, roles))
    if _agree(roles, by_position):
        # A column called label or sequence that stands in the place of the id or the frame is that.
        placed = {
            column for role, column in by_position.items() if role not in roles and role in ("frame", "id")
        }
        roles = {
            role: at for role, at in roles.items() if role not in ("class_name", "video") or at not in placed
        }
        roles = {role: column for role, column in by_position.items() if column not in roles.values()} | roles
    needed = _MOT_ORDER[2:6] if "id" not in roles and len(by_position) == 4 else ("frame", *_MOT_ORDER[2:6])
    if missing := [role for role in needed if role not in roles]:
        raise table.refuse(0, _explain_missing(table, named, missing))
    return Layout(roles, [roles[role] for role in _BOX_ROLES["xywh"]], box_format)


def holds_classes(values: Floats) -> bool:
    """Whether a column can be class numbers."""
    return bool(((values >= 0) & (values < 2**31) & (values == np.round(values))).all())


def _plain_name(name: str) -> str:
    without_unit = re.sub(r"\(.*\)|\[.*\]", "", name.lower())
    return re.sub(r"^(bbox|bb|box)|px$", "", re.sub(r"[\W_]", "", without_unit))


def named_roles(table: Table) -> dict[str, int]:
    """The columns whose names are known, by role."""
    names = [_plain_name(name) for name in (table.header or [])[: table.values.shape[1]]]
    if {"x0", "x1", "y0", "y1"} <= set(names):
        names = [{"x1": "x2", "y1": "y2"}.get(name, name) for name in names]
    roles = {}
    for role, known in _NAMES.items():
        if found := [names.index(name) for name in known.split() if name in names]:
            roles[role] = found[0]
    if {"centre_x", "centre_y"} <= set(roles) or names[7:10] == ["x", "y", "z"]:  # x and y are not the box's
        roles = {role: column for role, column in roles.items() if names[column] not in ("x", "y")}
    return roles


def _agree(named: dict[str, int], by_position: dict[str, int]) -> bool:
    essential = {role: column for role, column in named.items() if role not in _OPTIONAL}
    return all(by_position.get(role) == column for role, column in essential.items())


def _count_index_columns(table: Table, named: dict[str, int]) -> int:
    """1 if the table starts with the row labels that pandas writes, else 0."""
    values = table.values
    count, width = values.shape
    if table.header and (table.header[0] in ("", "index", "Unnamed: 0") or named.get("frame") == 1):
        return int(width != 4)
    if named or width < 7 or len(np.unique(values[:, 0])) < count:
        return 0
    if width == _MOT_WIDTH + 1:
        return 1
    # One target with frames from 0 also counts its rows, but has a steady id and then a score in column 7.
    counts_rows = values[:, 0].min() == 0 and values[:, 0].max() == count - 1
    return int(counts_rows and np.ptp(values[:, 1]) > 0 and np.median(values[:, 6]) > 1)


def _positional_roles(table: Table, start: int) -> dict[str, int]:
    values = table.values[:, start:]
    width = values.shape[1]
    if width == 4:
        roles = list(_BOX_ROLES["xywh"])
    elif 6 <= width <= _MOT_WIDTH or (width > _MOT_WIDTH and table.header):
        roles = [*_MOT_ORDER[:width], *_extra_roles(values[:, 7:])]
    else:
        roles = []
    return {role: start + column for column, role in enumerate(roles)}


def _extra_roles(extra: Floats) -> list[str]:
    """After column 7, MOT15 has three world coordinates or -1, and MOT16 a class and a visibility.

    Most rows decide, so that one damaged cell cannot change the protocol.
    """
    width = extra.shape[1]
    if width == 0:
        return []
    if width == 1 or (extra[:, 1:] == -1).all():  # VisDrone's results end in a class and two of -1
        is_class = np.isnan(extra[:, 0]) | ((extra[:, 0] >= 0) & (extra[:, 0] == np.round(extra[:, 0])))
        return ["class"] if is_class.any() and _mostly(is_class | (extra[:, 0] == -1)) else []
    visible, padded = _mostly((extra[:, 1] >= 0) & (extra[:, 1] <= 1)), _mostly(extra[:, -1] == -1)
    is_mot16 = (visible or padded) if width == 2 else (visible and padded)
    return ["class", "visibility"] if is_mot16 else []


def _mostly(holds: Bools) -> bool:
    return bool(holds.mean() >= 0.5)


def _explain_missing(table: Table, named: dict[str, int], missing: list[str]) -> str:
    if named:
        return (
            f"the header above this row has no column for: {', '.join(missing)}; "
            "name the columns frame, id, x, y, w, h (or x1, y1, x2, y2)"
        )
    return (
        f"the row has {table.values.shape[1]} columns; expected 6 to 10 (frame, id, x, y, width, height, "
        "...) or OTB's 4. If it is not cut off, give the columns a header"
    )
