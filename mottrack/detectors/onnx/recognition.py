"""Telling which head a model has, from its metadata and its outputs for a blank image."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mottrack.core.arrays import Array
from mottrack.core.errors import InputError
from mottrack.core.network import Outputs
from mottrack.detectors.onnx.classes import COCO_NAMES
from mottrack.detectors.onnx.detr import DeployedHead, LogitHead, TableHead
from mottrack.detectors.onnx.head import (
    Head,
    Layout,
    Size,
    are_class_numbers,
    are_fractions,
    first_table,
    strides_of,
    unreadable,
)
from mottrack.detectors.onnx.nanodet import NanoDetHead
from mottrack.detectors.onnx.yolo import DenseHead, EndToEndHead

_TASKS_WITH_BOXES = ("detect", "segment", "pose", "obb")
_ANCHORS_PER_CELL = 3  # in YOLOv5 and v7
_FEWEST_COLUMNS = {"yolox": 6, "yolov5": 6, "yolov8": 5, "end-to-end": 6, "detr": 5}
_LARGEST_FRACTION = 1.5  # a box may reach past the image's edge


@dataclass(frozen=True)
class Metadata:
    """What Ultralytics' exporter writes into a model.

    `task` is None for a model from elsewhere. `end_to_end` is a head or an export that needs no NMS.
    """

    names: list[str]
    task: str | None
    end_to_end: bool

    @classmethod
    def of(cls, entries: Mapping[str, str]) -> Self:
        names, arguments = _literal(entries.get("names")), _literal(entries.get("args"))
        with_nms = isinstance(arguments, dict) and arguments.get("nms") is True
        return cls(_listed(names), entries.get("task"), with_nms or entries.get("end2end") == "True")


def recognise(outputs: Outputs, size: Size, metadata: Metadata, layout: Layout | None = None) -> Head:
    """The head that gave `outputs` for an input of this (width, height). `layout` overrides the guess."""
    if metadata.task not in (None, *_TASKS_WITH_BOXES):
        raise InputError(f"this model's task is '{metadata.task}', which gives no boxes")
    if layout in (None, "detr") and DeployedHead.fits(outputs):
        return DeployedHead(size)
    if layout in (None, "detr") and LogitHead.fits(outputs):
        return LogitHead(outputs, size)
    if layout in (None, "nanodet") and not metadata.task and (head := NanoDetHead.of(outputs, size)):
        return head
    if layout == "nanodet":
        raise unreadable(outputs, ", which is not NanoDet's")
    return _one_table(outputs, size, metadata, layout)


def _one_table(outputs: Outputs, size: Size, metadata: Metadata, layout: Layout | None) -> Head:
    table, named, rotated = first_table(outputs), len(metadata.names), metadata.task == "obb"
    transposed = layout != "detr" and _has_boxes_in_columns(table, size, metadata, layout)
    rows = table.T if transposed else table
    if rows.shape[1] < min(_FEWEST_COLUMNS.values()):
        raise unreadable(outputs)
    if layout is None and _begins_with_fractions(rows):
        if (
            transposed
            or len(outputs) > 1
            or _anchors_per_cell(len(rows), size)
            or _are_corners(rows, metadata)
        ):
            raise unreadable(outputs, ", and does not begin with boxes in pixels")
        layout = "detr"
    layout = layout or _yolo_layout(rows, size, metadata, transposed)
    if rows.shape[1] < _FEWEST_COLUMNS[layout] + rotated:
        raise unreadable(outputs)
    if layout == "detr":
        return TableHead(rows, size, named)
    if layout == "end-to-end":
        return EndToEndHead(named, transposed=transposed, rotated=rotated)
    return DenseHead(layout, rows, size, named, transposed=transposed, rotated=rotated)


def _anchors_per_cell(candidates: int, size: Size) -> int:
    """1 or 3 if there is that many candidates for each grid cell, else 0."""
    return next((each for each in (1, _ANCHORS_PER_CELL) if strides_of(candidates / each, size)), 0)


def _has_boxes_in_columns(table: Array, size: Size, metadata: Metadata, layout: Layout | None) -> bool:
    """Each clue is weaker than the one before: the number of classes, the grid, the longer side."""
    (height, width), classes = table.shape, len(metadata.names or COCO_NAMES)
    if width == 5 + classes:
        return False
    if width < 5:
        return height == 4 + classes
    if bool(_anchors_per_cell(height, size)) != bool(_anchors_per_cell(width, size)):
        return bool(_anchors_per_cell(width, size))
    if metadata.end_to_end or layout == "end-to-end":  # a low max_det leaves fewer rows than columns
        return height == 6 and width > 6 and not are_class_numbers(table[:, 5])
    return height == 4 + classes or 5 <= height < width


def _filled(rows: Array) -> Array:
    """Without the rows of zeros that pad an output to its fixed length."""
    return rows[rows[:, :4].any(axis=1)]


def _begins_with_fractions(rows: Array) -> bool:
    """True of boxes that are fractions of the image, and of scores in a table that has no boxes."""
    boxes = _filled(rows)[:, :4]
    return bool(len(boxes)) and are_fractions(boxes / _LARGEST_FRACTION) and bool((boxes > 0).mean() > 0.5)


def _are_corners(rows: Array, metadata: Metadata) -> bool:
    """Whether the rows are corners, score and class, in a model that has no metadata to say so."""
    if metadata.task or rows.shape[1] < 6:
        return False
    filled = _filled(rows)
    ordered = (filled[:, 2:4] >= filled[:, :2]).all(axis=1)
    return bool(ordered.sum() > 0.9 * len(filled)) and are_class_numbers(filled[:, 5])


def _yolo_layout(rows: Array, size: Size, metadata: Metadata, transposed: bool) -> Layout:
    anchors = _anchors_per_cell(len(rows), size)
    if metadata.task:  # Ultralytics puts candidates in columns, and the objects of an end-to-end head in rows
        if transposed and (anchors or not metadata.end_to_end):
            return "yolov8"
        if metadata.end_to_end or not anchors:
            return "end-to-end"
    if transposed:
        return "yolov8"
    if _are_corners(rows, metadata) or not (anchors or np.any(rows)):  # NMS leaves zeros of a blank image
        return "end-to-end"
    if anchors == 1:
        is_yolov8 = metadata.task or rows.shape[1] == 4 + len(metadata.names or COCO_NAMES)
        return "yolov8" if is_yolov8 else "yolox"
    return "yolov5"


def _literal(text: str | None) -> Any:
    try:
        return ast.literal_eval(text or "")
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def _listed(names: Any) -> list[str]:
    """From a list, or a mapping whose keys count from 0, as numbers or, in JSON, as text."""
    if isinstance(names, dict):
        by_number = {str(key): name for key, name in names.items()}
        names = [by_number.get(str(number)) for number in range(len(by_number))]
    return (
        [str(name).lower() for name in names] if isinstance(names, list | tuple) and None not in names else []
    )
