"""From blobs to typical targets: joining the fragments of one, and splitting a blob of several."""

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import from_centre_form, intersection
from mottrack.core.detections import Detections
from mottrack.detectors.background.blobs import Blob, boxes_of, enclosing
from mottrack.detectors.background.shapes import TypicalTarget

MAX_TARGETS = 20  # in one blob

# As shares of the typical width and height: the largest box of joined fragments, and the widest gap.
_JOINED_SIZE = (1.4, 1.15)
_JOINED_GAP = 0.35
_GRID_STEPS = 8  # candidate places along one target's width and height
_EMPTY_COST = 0.5  # of background under the silhouette, where foreground gains 1
_MIN_GAIN = 0.3


def join_fragments(blobs: list[Blob], typical: TypicalTarget) -> list[Blob]:
    """Join neighbours that together are no larger than one target, as a post or camouflage leaves them."""
    boxes = boxes_of(blobs)
    both = enclosing(boxes[:, None], boxes[None])
    size = typical.size_for(both)
    gap = ((both[..., 2:] - boxes[:, None, 2:] - boxes[None, :, 2:]) / size).max(axis=-1)
    extent = (both[..., 2:] / size / _JOINED_SIZE).max(axis=-1)
    pairs = np.argwhere(np.triu((gap <= _JOINED_GAP) & (extent <= 1), 1))
    groups, group_of = dict(enumerate(blobs)), np.arange(len(blobs))
    for pair in sorted(pairs, key=lambda pair: extent[*pair]):
        a, b = group_of[pair]
        joined = groups[a].joined(groups[b])
        if a != b and (joined.box[2:] <= typical.size_for(joined.box) * _JOINED_SIZE).all():
            groups[a], group_of[group_of == b] = joined, a
            del groups[b]
    return list(groups.values())


def split_blob(blob: Blob, typical: TypicalTarget) -> Detections:
    """Cover a blob with copies of the typical silhouette. Each scores the share of a target that it adds.

    Copies are placed greedily, and each new one lets those that it overlaps move.
    """
    corner = np.array([*blob.box[:2], 0, 0])
    cover = _Cover(blob.mask, _candidates(blob.box, typical) - corner, typical.silhouette)
    placed: list[int] = []
    while len(placed) < MAX_TARGETS and (gains := cover.gains(placed)).max(initial=0) >= _MIN_GAIN:
        placed.append(int(gains.argmax()))
        for k in np.flatnonzero(intersection(cover.boxes[placed[:-1]], cover.boxes[placed[-1]]) > 0):
            placed[k] = int(cover.gains(placed[:k] + placed[k + 1 :]).argmax())
    scores = np.array([cover.gains(placed[:k] + placed[k + 1 :])[one] for k, one in enumerate(placed)])
    return Detections(cover.boxes[placed] + corner, scores.clip(0, 1)).select(scores >= _MIN_GAIN)


def _candidates(box: Floats, typical: TypicalTarget) -> Floats:
    """Typical boxes with their centres on a grid over `box`."""
    left, top, width, height = box
    step = np.maximum(typical.size_for(box) / _GRID_STEPS, 1)
    xs, ys = np.meshgrid(np.arange(left, left + width, step[0]), np.arange(top, top + height, step[1]))
    return from_centre_form(np.column_stack([xs.ravel(), ys.ravel(), typical.size_at(ys.ravel())]))


class _Cover:
    """How well each candidate box fits a mask, sampled at the cells of the silhouette."""

    def __init__(self, mask: Bools, boxes: Floats, silhouette: Floats) -> None:
        rows, columns = silhouette.shape
        ys = boxes[:, 1:2] + boxes[:, 3:4] * (np.arange(rows) + 0.5) / rows
        xs = boxes[:, 0:1] + boxes[:, 2:3] * (np.arange(columns) + 0.5) / columns
        own_gain = (silhouette * (silhouette - _EMPTY_COST * (1 - silhouette))).sum()
        weights = silhouette / max(own_gain, 1)  # so that a typical target gains 1
        support = _sample(mask, ys, xs) * weights
        explained = support.sum(axis=(1, 2))
        cost = _EMPTY_COST * (weights.sum() - explained)
        viable = explained - cost >= _MIN_GAIN  # placing others can only lower a gain
        self.boxes, self._ys, self._xs = boxes[viable], ys[viable], xs[viable]
        self._support, self._cost = support[viable], cost[viable]
        self._claim = np.minimum(2 * silhouette, 1)
        self._leftovers: dict[int, tuple[Ints, Floats]] = {}

    def gains(self, placed: list[int]) -> Floats:
        """What each candidate would explain of the foreground that the `placed` ones leave."""
        support = self._support.copy()
        for one in placed:
            near, leftover = self._leftover(one)
            support[near] *= leftover
        return support.sum(axis=(1, 2)) - self._cost

    def _leftover(self, one: int) -> tuple[Ints, Floats]:
        """The candidates that overlap this one, and how much of each of their cells it leaves."""
        if one not in self._leftovers:
            x, y, width, height = self.boxes[one]
            rows, columns = self._claim.shape
            near = np.flatnonzero(intersection(self.boxes, self.boxes[one]) > 0)
            ys, xs = (self._ys[near] - y) * rows / height, (self._xs[near] - x) * columns / width
            self._leftovers[one] = near, 1 - _sample(self._claim, ys, xs)
        return self._leftovers[one]


def _sample(image: Floats, ys: Floats, xs: Floats) -> Floats:
    """For each of N grids of rows × columns, the pixels under it; 0 outside the image."""
    rows = (ys + 1).clip(0, image.shape[0] + 1).astype(int)
    columns = (xs + 1).clip(0, image.shape[1] + 1).astype(int)
    return np.pad(image, 1)[rows[:, :, None], columns[:, None, :]]
