"""VisDrone's annotations: MOT's first seven columns, then the category, truncation and occlusion."""

import re
from dataclasses import replace

import numpy as np

from mottrack.core.classes import VISDRONE_CLASSES, VISDRONE_REGIONS
from mottrack.core.scope import Scope
from mottrack.data.formats.interface import Format
from mottrack.data.formats.known.mot import read_table
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import NO_ID, BoxRows
from mottrack.data.formats.source import Source

_FLAG, _CATEGORY, _TRUNCATION, _OCCLUSION = range(6, 10)
_SEQUENCE_NAME = re.compile(r"uav\d{7}_\d{5}_v")


def _recognises(source: Source) -> bool:
    """MOT15 has ten columns too, but -1, zeros or world coordinates in the last three."""
    values = source.table.values
    if values.shape[1] != _OCCLUSION + 1 or (values != np.round(values)).any():
        return False
    ends = values[:, _FLAG:]
    in_range = (ends >= 0) & (ends <= [1, len(VISDRONE_CLASSES) - 1, 2, 2])
    return bool(in_range.all() and values[:, _CATEGORY].any())


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    values = source.table.values
    rows = replace(read_table(source.table, options)[0], classes=values[:, _CATEGORY])
    is_region = np.isin(values[:, _CATEGORY], VISDRONE_REGIONS)
    has_regions = (is_region & (values[:, _FLAG] == 0)).any()
    has_occlusion = np.ptp(values[:, _OCCLUSION]) > 0
    if not (has_regions or has_occlusion or _SEQUENCE_NAME.search(str(source.path))):
        return [rows]
    if rows.ids is not None and not rows.are_detections:  # regions are no tracks, and may share an id
        pairs = np.column_stack([rows.frames, rows.ids])
        _, pair_of_row, counts = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
        shared = is_region & ((counts[pair_of_row.ravel()] > 1) | (rows.ids == NO_ID))
        rows = replace(rows, ids=np.where(shared, rows.ids.max() + np.cumsum(shared), rows.ids))
    names = dict(enumerate(VISDRONE_CLASSES))
    return [replace(rows, format="VisDrone", class_names=names, scope=Scope(protocol="VisDrone"))]


FORMAT = Format("VisDrone", ("table",), _recognises, _read)
