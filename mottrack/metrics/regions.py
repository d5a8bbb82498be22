"""Which boxes lie in ignore regions."""

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas, intersection
from mottrack.core.errors import InputError
from mottrack.core.scope import EVERY_FRAME
from mottrack.core.tracks import Tracks
from mottrack.metrics.pairs import EPSILON, overlapping

_SHARE = 0.5
_MAX_REGIONS_ON_A_BOX = 200


def inside_one_region(tracks: Tracks, regions: Floats) -> Bools:
    """More than half of the box lies in a single region: TrackEval's rule."""
    rows, covering = _meetings(tracks.frames, tracks.boxes, regions)
    boxes = tracks.boxes[rows]
    inside = intersection(boxes, covering) / areas(boxes) > _SHARE + EPSILON
    return np.bincount(rows[inside], minlength=len(tracks)) > 0


def inside_all_regions(tracks: Tracks, regions: Floats) -> Bools:
    """Half of the box or more lies in the union of the regions: the rule of VisDrone's toolkit.

    That counts whole pixels from 1, and its integral image makes a region one pixel wider and higher.
    """
    boxes = _whole_pixels(tracks.boxes)
    wider = np.column_stack([regions[:, 0], _whole_pixels(regions[:, 1:]) + np.array([-1, -1, 1, 1])])
    rows, covering = _meetings(tracks.frames, boxes, wider)
    shares = intersection(boxes[rows], covering) / areas(boxes[rows])
    inside = np.bincount(rows[shares >= _SHARE], minlength=len(tracks)) > 0
    for row in np.flatnonzero(~inside & (np.bincount(rows, shares, len(tracks)) >= _SHARE - EPSILON)):
        own = covering[slice(*np.searchsorted(rows, [row, row + 1]))]
        inside[row] = _covered_area(boxes[row], own) >= _SHARE * areas(boxes[row])
    return inside


def _whole_pixels(boxes: Floats) -> Floats:
    return np.maximum(np.floor(boxes + np.array([1.5, 1.5, 0.5, 0.5])), 1)


def _meetings(frames: Ints, boxes: Floats, regions: Floats) -> tuple[Ints, Floats]:
    """The row of each box, ascending, beside each region that it overlaps."""
    regions = regions[np.argsort(regions[:, 0], kind="stable")]
    lasting = regions[:, 0] == EVERY_FRAME
    rows, covering = [], []
    for box_frames, some in (
        (frames, regions[~lasting]),
        (np.full_like(frames, EVERY_FRAME), regions[lasting]),
    ):
        pairs = overlapping(box_frames, boxes, some[:, 0].astype(np.int64), some[:, 1:])
        rows.append(pairs.truth)
        covering.append(some[pairs.result, 1:])
    order = np.argsort(np.concatenate(rows), kind="stable")
    return np.concatenate(rows)[order], np.vstack(covering)[order]


def _covered_area(box: Floats, regions: Floats) -> float:
    """The regions' edges cut the box into cells, each of which is covered whole or not at all."""
    if len(regions) > _MAX_REGIONS_ON_A_BOX:
        raise InputError(f"more ignore regions overlap one box than the limit of {_MAX_REGIONS_ON_A_BOX}")
    spans, widths = [], []
    for axis in (0, 1):
        ends = np.array([regions[:, axis], regions[:, axis] + regions[:, axis + 2]])
        low, high = np.clip(ends, box[axis], box[axis] + box[axis + 2])
        edges = np.unique([low, high])
        spans.append((low[:, None] <= edges[:-1]) & (edges[1:] <= high[:, None]))
        widths.append(np.diff(edges))
    return float(widths[0] @ (spans[0].T @ spans[1]) @ widths[1])
