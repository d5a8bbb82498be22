"""The connected regions of a foreground mask."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Floats, Image, Ints
from mottrack.core.boxes import areas, centres, iou_matrix
from mottrack.core.opencv import cv2

_MAX_BLOBS = 1000  # more than this is noise, and the smallest go
_MIN_AGE = 6  # frames
_SAME_AREA = 1.6  # a blob whose area changes by more than this in a frame is another blob


@dataclass(frozen=True)
class Blob:
    """A box with its number of foreground pixels, which carry `parts` in the image of `labels`."""

    box: Floats
    pixels: float
    parts: tuple[int, ...]
    labels: Ints

    @property
    def mask(self) -> Bools:
        """Its own pixels inside its box."""
        x, y, width, height = self.box.astype(int)
        return np.isin(self.labels[y : y + height, x : x + width], self.parts)

    @property
    def fill(self) -> float:
        """The share of its box that it covers."""
        return self.pixels / float(areas(self.box))

    @property
    def solidity(self) -> float:
        """The share of its convex hull that it covers."""
        mask = self.mask.astype(np.uint8)
        return self.pixels / cv2.countNonZero(
            cv2.fillConvexPoly(mask, cv2.convexHull(cv2.findNonZero(mask)), 1)
        )

    @property
    def touches_border(self) -> bool:
        x, y, width, height = self.box
        return min(x, y) == 0 or x + width == self.labels.shape[1] or y + height == self.labels.shape[0]

    def joined(self, other: Blob) -> Blob:
        return Blob(
            enclosing(self.box, other.box), self.pixels + other.pixels, self.parts + other.parts, self.labels
        )


def find_blobs(mask: Image, min_pixels: float) -> list[Blob]:
    """The regions with at least this many pixels, largest first."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    order = np.argsort(-stats[1:, 4], kind="stable")[:_MAX_BLOBS] + 1
    return [
        Blob(stats[k, :4].astype(float), float(stats[k, 4]), (k,), labels)
        for k in order
        if stats[k, 4] >= min_pixels
    ]


def pixels_of(mask: Image) -> Ints:
    """The flat indices at which a mask is not 0, in half the time of `np.flatnonzero`."""
    found = cv2.findNonZero(mask.reshape(1, -1))
    return np.empty(0, np.uint32) if found is None else found.reshape(-1, 2)[:, 0].astype(np.uint32)


def boxes_of(blobs: list[Blob]) -> Floats:
    """N×4, also when there are none."""
    return np.array([blob.box for blob in blobs]).reshape(-1, 4)


def enclosing(a: Floats, b: Floats) -> Floats:
    """The smallest box around both, for boxes that broadcast against each other."""
    first = np.minimum(a[..., :2], b[..., :2])
    return np.concatenate(
        [first, np.maximum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:]) - first], axis=-1
    )


class Travel:
    """Follows blobs from frame to frame, to tell small targets from things that flutter in one place."""

    def __init__(self) -> None:
        self._boxes = np.empty((0, 4))
        self._origins = np.empty((0, 2))
        self._ages = np.empty(0)

    def update(self, boxes: Floats) -> Bools:
        """Which of this frame's boxes have lasted, and come further than their own size."""
        origins, ages = centres(boxes), np.ones(len(boxes))
        if len(self._boxes):
            overlap = iou_matrix(_tripled(boxes), _tripled(self._boxes))
            overlap[np.abs(np.log(areas(boxes)[:, None] / areas(self._boxes))) > np.log(_SAME_AREA)] = 0
            followed = overlap.max(axis=1) > 0.2
            earlier = overlap.argmax(axis=1)[followed]
            origins[followed], ages[followed] = self._origins[earlier], self._ages[earlier] + 1
        self._boxes, self._origins, self._ages = boxes, origins, ages
        return (ages >= _MIN_AGE) & (
            np.linalg.norm(centres(boxes) - origins, axis=1) > boxes[:, 2:].max(axis=1)
        )


def _tripled(boxes: Floats) -> Floats:
    """Small, fast targets do not overlap their last box."""
    return np.hstack([boxes[:, :2] - boxes[:, 2:], 3 * boxes[:, 2:]])
