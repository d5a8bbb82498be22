"""A first guess at the labels of a few frames, from all the trackers together."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from mottrack.core.boxes import iou_matrix
from mottrack.core.classes import merged_names
from mottrack.core.tracks import Tracks

_SAME_TARGET_IOU = 0.5


def make_draft(results: Mapping[str, Tracks], frames: Iterable[int], detections: object = None) -> Tracks:
    """The boxes that most trackers have in these frames, with ids that hold from one frame to the next."""
    parts, last_target, count = [], dict[tuple[str, int], int](), 0
    for frame in sorted(set(frames)):
        groups: list[list[tuple[str, Tracks]]] = []
        for label, tracks in results.items():
            own = tracks.at(frame)
            overlaps = iou_matrix(own.boxes, np.reshape([group[0][1].boxes for group in groups], (-1, 4)))
            partners = dict(zip(*linear_sum_assignment(-overlaps), strict=True))
            for row in range(len(own)):
                member = label, own.select(slice(row, row + 1))
                if row in partners and overlaps[row, partners[row]] >= _SAME_TARGET_IOU:
                    groups[partners[row]].append(member)
                else:
                    groups.append([member])
        used = set()
        for group in sorted(groups, key=len, reverse=True):
            if 2 * len(group) < len(results):
                break
            keys = [(label, int(one.ids[0])) for label, one in group]
            votes = Counter(last_target[key] for key in keys if key in last_target)
            target = next((one for one, _ in votes.most_common() if one not in used), count + 1)
            count = max(count, target)
            used.add(target)
            last_target |= dict.fromkeys(keys, target)
            classes = Counter(int(one.classes[0]) for _, one in group if one.classes is not None)
            box = np.mean([one.boxes[0] for _, one in group], axis=0)
            names = merged_names(one.class_names for _, one in group)
            parts.append(
                Tracks(
                    frame,
                    target,
                    box,
                    1.0,
                    max(classes, key=classes.__getitem__, default=None),
                    class_names=names,
                )
            )
    return Tracks.concatenate(parts)
