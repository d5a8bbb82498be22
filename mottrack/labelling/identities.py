"""Giving boxes from elsewhere the ids that the user's frames already have."""

from collections import Counter
from collections.abc import Iterator
from itertools import count

import numpy as np

from mottrack.core.assignment import linear_sum_assignment
from mottrack.core.boxes import iou_matrix
from mottrack.labelling.frames import FrameLabels, Frames

_SAME_TARGET_IOU = 0.5  # as in the CLEAR measures


def continue_ids(draft: Frames, known: Frames) -> Frames:
    """The frames of the draft that are not `known`. Each target has its id from the nearest known frame.

    The draft covers the known frames too, which shows what the user made of each of its targets there.
    """
    partners = {number: _partners(draft[number], frame) for number, frame in known.items()}
    unused, added = _unused_ids(known), {}
    fresh: dict[int, int] = {}
    for number in sorted(draft.keys() - known.keys()):
        targets = [box.id for box in draft[number].boxes]
        ids: dict[int, int] = {}
        for near in sorted(known, key=lambda other: (not known[other].confirmed, abs(other - number))):
            for target in targets:
                if (own := partners[near].get(target)) is not None and own not in ids.values():
                    ids.setdefault(target, own)
        fresh |= {target: next(unused) for target in targets if target not in ids and target not in fresh}
        added[number] = draft[number].renamed(fresh | ids)
    return added


def restore_ids(theirs: Frames, known: Frames) -> Frames:
    """The same targets under the known ids that they most often coincide with. CVAT numbers tracks anew."""
    meetings = Counter(
        pair
        for number in theirs.keys() & known.keys()
        for pair in _partners(theirs[number], known[number]).items()
    )
    ids: dict[int, int] = {}
    for (target, own), _ in sorted(meetings.items(), key=lambda item: (-item[1], item[0])):
        if own not in ids.values():
            ids.setdefault(target, own)
    others = sorted({box.id for frame in theirs.values() for box in frame.boxes} - ids.keys())
    ids |= dict(zip(others, _unused_ids(known), strict=False))
    return {number: frame.renamed(ids) for number, frame in theirs.items()}


def _partners(first: FrameLabels, second: FrameLabels) -> dict[int, int]:
    """For ids of the first, the id of the box that lies in the same place in the second."""
    overlaps = iou_matrix(*(np.reshape([box.xywh for box in one.boxes], (-1, 4)) for one in (first, second)))
    overlaps[overlaps < _SAME_TARGET_IOU] = 0
    pairs = zip(*linear_sum_assignment(overlaps, maximize=True), strict=True)
    return {first.boxes[row].id: second.boxes[column].id for row, column in pairs if overlaps[row, column]}


def _unused_ids(frames: Frames) -> Iterator[int]:
    return count(1 + max((box.id for frame in frames.values() for box in frame.boxes), default=0))
