"""KITTI's tracking labels: frame, id, type, truncation, occlusion, angle, corners, 3D box, and a score."""

import re
from dataclasses import replace

import numpy as np

from mottrack.core.scope import EVERY_FRAME, Scope
from mottrack.core.tracks import Tracks
from mottrack.data.formats.cells import read_box_values, read_ids, read_numbers
from mottrack.data.formats.columns import named_roles
from mottrack.data.formats.extras import DECIMALS, extras_of, with_companion, with_extras_beside
from mottrack.data.formats.interface import Format, Written
from mottrack.data.formats.labels import classes_of, label_of, number_classes
from mottrack.data.formats.options import ReadOptions, to_xywh
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.source import Source

_TYPES = ("Car", "Van", "Truck", "Pedestrian", "Person", "Cyclist", "Tram", "Misc", "Person_sitting")
_REGION = "DontCare"
_TYPE, _TRUNCATION, _OCCLUSION, _CORNERS, _HEIGHT, _SCORE = 2, 3, 4, range(6, 10), 10, 17
_UNKNOWN_OCCLUSION = 3
_NO_3D_BOX = "-1 -1 -1 -1000 -1000 -1000 -10"


def _recognises(source: Source) -> bool:
    values = source.table.values
    if values.shape[1] not in (_CORNERS.stop, _SCORE, _SCORE + 1) or named_roles(source.table):
        return False
    return bool(np.isnan(values[:, _TYPE]).mean() > 0.5)


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    """Truncated boxes, and those of unknown occlusion, are flagged to be ignored."""
    table = source.table
    frames = options.count_from_one(read_numbers(table, 0, "frame number"), 0)
    boxes = to_xywh(read_box_values(table, _CORNERS), "xyxy")
    if table.values.shape[1] > _SCORE:
        scores = read_numbers(table, _SCORE, "score")
    else:
        truncated = read_numbers(table, _TRUNCATION, "truncation") >= 1
        scores = 1.0 - (truncated | (read_numbers(table, _OCCLUSION, "occlusion") >= _UNKNOWN_OCCLUSION))
    spellings = {name.lower(): name for name in (*_TYPES, _REGION)}
    types = [spellings.get(word.lower(), word) for word in table.words(_TYPE)]
    is_kittis = set(types) <= set(spellings.values())
    is_region = np.array([word == _REGION for word in types])
    classes, names = number_classes([None if word == _REGION else word for word in types], _TYPES * is_kittis)
    has_3d_boxes = bool((table.values[:, _HEIGHT : _HEIGHT + 1] > 0).any())
    protocol = "KITTI" if is_kittis and (is_region.any() or has_3d_boxes) else None
    rows = BoxRows(
        "KITTI", table.refuse, frames, boxes, scores, *read_ids(table, 1), classes, class_names=names
    )
    scope = Scope(None, np.column_stack([frames, boxes])[is_region], protocol)
    return [with_extras_beside(replace(rows.select(~is_region), scope=scope), source, options, 0)]


def _write(tracks: Tracks) -> Written:
    has_scores = not np.isin(tracks.scores, (0, 1)).all()

    def line(frame: float, track: int, label: str, box: list[float], score: float) -> str:
        occlusion = _UNKNOWN_OCCLUSION if score == 0 and not has_scores else 0
        edges = box[0], box[1], box[0] + box[2], box[1] + box[3]
        corners = " ".join(f"{round(edge, DECIMALS) + 0.0:.14g}" for edge in edges)
        ending = f" {score:.6g}" * has_scores
        return f"{frame - 1:.0f} {track} {label} 0 {occlusion} -10 {corners} {_NO_3D_BOX}{ending}\n"

    labels = [re.sub(r"\s", "_", label_of(number, tracks)) for number in classes_of(tracks)]
    columns = (
        tracks.frames.tolist(),
        tracks.ids.tolist(),
        labels,
        tracks.boxes.tolist(),
        tracks.scores.tolist(),
    )
    lasting = tracks.scope.regions[:, 0] == EVERY_FRAME
    regions = [(frame, -1, _REGION, box, 1.0) for frame, *box in tracks.scope.regions[~lasting].tolist()]
    rows = sorted([*regions, *zip(*columns, strict=True)], key=lambda row: row[0])
    extras = extras_of(tracks, tracks.scope.regions[lasting])
    return with_companion("".join(line(*row) for row in rows), extras, always=bool(regions))


FORMAT = Format("KITTI", ("table",), _recognises, _read, _write)
