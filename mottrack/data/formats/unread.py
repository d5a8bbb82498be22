"""Formats that people bring and mottrack does not read, so that a refusal can name them."""

import json
import re
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError
from mottrack.data.formats.archive import Archive

_AS_CSV = "save the boxes as CSV"
_UNPACK = "unpack it, or pack it as a zip file"
_EXPORT = "export the boxes as COCO JSON, CVAT XML or MOT text"

_BINARY = {
    b"\x1f\x8b": ("a gzip archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    b"PK\x03\x04": ("a zip file within a zip file or a pipe", "name the zip file itself"),
    b"\xd0\xcf\x11\xe0": ("an Excel workbook", _AS_CSV),
    b"MATLAB ": ("a MATLAB file", _AS_CSV),
    b"\x93NUMPY": ("a NumPy file", "pass the array to mottrack.evaluate"),
    b"\x89HDF": ("an HDF5 file", _AS_CSV),
    b"PAR1": ("a Parquet file", _AS_CSV),
    b"SQLite format": ("an SQLite database", _AS_CSV),
    **{bytes([0x80, version]): ("a Python pickle", _AS_CSV) for version in (2, 3, 4, 5)},
}
_MEMBERS = {
    ("xl", "workbook.xml"): ("an Excel workbook", _AS_CSV),
    ("META-INF", "manifest.xml"): ("an OpenDocument file", _AS_CSV),
    ("task.json",): ("a CVAT backup", "use 'Export annotations' in CVAT"),
}
# Keys of the top object, or of the first one in a list.
_JSON = {
    "LabelMe JSON": {"shapes", "imagePath"},
    "Datumaro JSON": {"items", "categories"},
    "Supervisely JSON": {"objects", "size", "tags"},
    "VGG Image Annotator JSON": {"_via_img_metadata"},
    "VGG Image Annotator 3 JSON": {"project", "metadata", "attribute"},
    "Labelbox JSON": {"data_row"},
    "V7 Darwin JSON": {"item", "annotations"},
    "Create ML JSON": {"image", "annotations"},
    "BURST JSON": {"sequences", "split"},
    "OpenLABEL JSON": {"openlabel"},
    "nuScenes JSON": {"results", "meta"},
    "YouTube-VIS JSON": {"video_id", "segmentations"},
}
_XML = {
    "tracklets": "KITTI raw",
    "boost_serialization": "KITTI raw",
    "TrackMate": "TrackMate",
    "viper": "ViPER",
}
_NUMBER = r" +-?[\d.]+(?:e[-+]?\d+)?"
_TEXT = {
    "MOTS text, which holds masks": re.compile(r"\d+ \d+ \d+ \d+ \d+ [0-o]*[A-o][0-o]{8,}\s*$"),
    "KITTI's object format, a file an image without ids": re.compile(
        rf"[A-Za-z_]+(?:{_NUMBER}){{14,15}}\s*$"
    ),
    "DeepLabCut's table of keypoints": re.compile(r"scorer,"),
    "the Stanford Drone or VATIC format": re.compile(r'(?:-?\d+ ){6}(?:[01] ){3}"[^"]*"'),
}


def not_read(what: str, path: Path, remedy: str = _EXPORT) -> InputError:
    return InputError(f"this is {what}, which mottrack does not read; {remedy}", path)


def refuse_binary(data: bytes | bytearray, path: Path) -> None:
    for start, (what, remedy) in _BINARY.items():
        if data.startswith(start):
            raise not_read(what, path, remedy)


def refuse_archive(archive: Archive) -> None:
    for member, (what, remedy) in _MEMBERS.items():
        if member in archive.files:
            raise not_read(what, archive.path, remedy)


def refuse_json_lines(error: json.JSONDecodeError, path: Path) -> None:
    if error.msg == "Extra data" and error.colno == 1 and error.doc[error.pos] == "{":
        raise not_read("JSON Lines", path, "make it one JSON list")


def refuse_text(text: str, path: Path) -> None:
    first_line = text.lstrip()[:10_000].partition("\n")[0]
    for what, pattern in _TEXT.items():
        if pattern.match(first_line):
            raise not_read(what, path)


def refuse_json(content: Any, path: Path) -> None:
    top = content[0] if isinstance(content, list) and content else content
    for what, keys in _JSON.items():
        if isinstance(top, dict) and keys <= top.keys():
            raise not_read(what, path)


def refuse_xml(tag: str, path: Path) -> None:
    if tag in _XML:
        raise not_read(f"{_XML[tag]} XML", path)
