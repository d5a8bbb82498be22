"""What a format has no place for: class names, labelled frames, ignore regions and the protocol.

mottrack writes them as JSON: inside CVAT XML and COCO JSON, and beside a text file, which other programs
could not read with anything added.
"""

import json
import re
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.classes import NO_CLASS
from mottrack.core.errors import InputError
from mottrack.core.scope import Scope
from mottrack.core.tracks import Tracks
from mottrack.data.formats.interface import Written
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import BoxRows, labelled_frames
from mottrack.data.formats.source import Source
from mottrack.data.limits import MAX_COORDINATE

SUFFIX = ".meta.json"
DECIMALS = 4

_PROTOCOLS = (None, "KITTI", "VisDrone")


def extras_of(tracks: Tracks, regions: Floats) -> dict[str, Any]:
    """`regions` are those that the format does not hold itself."""
    frames: Any = tracks.scope.frames
    if isinstance(frames, range):
        frames = {"first": frames.start, "last": frames.stop - 1, "step": frames.step}
    return {
        "class_names": dict(tracks.class_names),
        "labelled_frames": frames,
        "ignore_regions": np.round(regions, DECIMALS).tolist(),
        "protocol": tracks.scope.protocol,
    }


def with_companion(text: str, extras: dict[str, Any], always: bool = False) -> Written:
    """Text with the extras to write beside it, unless those say nothing."""
    if not (always or any(extras.values())):
        return Written(text)
    return Written(text, companion(extras, _checksum(text)))


def companion(extras: dict[str, Any], checksum: int) -> str:
    return json.dumps(extras | {"checksum": checksum}) + "\n"


def with_extras_beside(rows: BoxRows, source: Source, options: ReadOptions, first_frame: int) -> BoxRows:
    beside = source.parent / (source.path.name + SUFFIX)
    if not beside.is_file:
        return rows
    rows = with_extras(rows, beside.json, beside.path, options, first_frame)
    if beside.json.get("checksum") == _checksum(source.text):
        return rows
    return rows.noting(
        f"{beside.path.name} was written for an earlier version; delete it if it no longer holds"
    )


def _checksum(text: str) -> int:
    return zlib.crc32(text.strip().encode(errors="replace"))


def with_extras(rows: BoxRows, extras: Any, path: Path, options: ReadOptions, first_frame: int) -> BoxRows:
    """`first_frame` is the number that the format gives the first frame."""
    shift = int(options.count_from_one(np.zeros(1), first_frame)[0]) + first_frame - 1
    try:
        names = {_class_number(number): str(name) for number, name in extras["class_names"].items()}
        frames = _frames(extras["labelled_frames"], 1 - shift, path)
        regions = np.array(extras["ignore_regions"], float).reshape(-1, 5)
        if extras["protocol"] not in _PROTOCOLS or not (np.abs(regions) <= MAX_COORDINATE).all():
            raise ValueError
        if "class" in extras and rows.classes is None:
            rows = replace(rows, classes=np.full(len(rows.frames), _class_number(extras["class"])))
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
        raise InputError(
            "what mottrack recorded here of classes and labelled frames is damaged", path
        ) from None
    regions[:, 0] += shift * (regions[:, 0] > 0)
    scope = Scope(frames, np.vstack([rows.scope.regions, regions]), extras["protocol"])
    return replace(_renumbered(rows, names), scope=scope)


def _class_number(value: Any) -> int:
    if not 0 <= (number := int(value)) < 2**31:
        raise ValueError
    return number


def _frames(stated: Any, first_frame: int, path: Path) -> Any:
    if isinstance(stated, dict):
        if stated["step"] < 1:
            raise ValueError
        stated = range(stated["first"], stated["last"] + 1, stated["step"])
    return None if stated is None else labelled_frames(stated, ReadOptions(), first_frame, path)


def _renumbered(rows: BoxRows, names: dict[int, str]) -> BoxRows:
    """A format that has only names gets its classes' numbers back, unless it was given new classes since."""
    if rows.classes is None or not rows.class_names:
        return replace(rows, class_names=names)
    exact = {name: number for number, name in names.items()}
    loose = {_loosely(name): number for number, name in names.items()}
    new = {NO_CLASS: NO_CLASS}
    for old in set(rows.classes.tolist()) - {NO_CLASS}:
        label = rows.class_names.get(old, f"class_{old}")
        unnamed = re.fullmatch(r"class_([0-9]{1,9})", label)
        if (number := exact.get(label, loose.get(_loosely(label), unnamed and int(unnamed[1])))) is None:
            return rows
        new[old] = number
    return replace(rows, classes=np.array([new[old] for old in rows.classes.tolist()]), class_names=names)


def _loosely(name: str) -> str:
    """KITTI text has no spaces in a name, and its own spelling of its types."""
    return re.sub(r"\s", "_", name.casefold())
