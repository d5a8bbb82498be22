"""Looking for a target beyond its cloud. A pose is a box in centre form; a misfit is a squared distance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import from_centre_form, iou_matrix
from mottrack.core.frame import Frame
from mottrack.trackers.particle.clouds import CENTRE, SIZE

REACH = 2.5  # box sizes to each side; the appearance models read a wider region less sharply
_GRID_STEP = 0.25  # box sizes, about the width of a misfit's dip
_PEAKS = 3  # of the grid, which are looked at closely
_SAME_PLACE = 0.3  # IoU
_TRIES, _NARROWING = 24, 0.6  # poses in a round of refining, and how their scatter shrinks with each round
_SHIFT, _ZOOM = 0.08, 0.07  # that scatter at first, in box sizes
_ANGLES = np.arange(8) * math.tau / 8
_RING = np.column_stack([0.7 * np.cos(_ANGLES), 0.5 * np.sin(_ANGLES), np.zeros((8, 2))])
_LEAST_MISFIT = 1e-9


class Find(NamedTuple):
    """The best pose in a region, and its misfit, which is infinite if no place was free."""

    pose: Floats
    misfit: float
    background: float  # the region's median misfit


def contrast(misfit: float, background: float) -> float:
    """How far a match stands out: 1 if it is perfect, 0 if it is no better than the background."""
    return float(1 - misfit / max(background, _LEAST_MISFIT))


def size_of(pose: Floats) -> float:
    """The root of the box's area."""
    return math.sqrt(pose[2] * pose[3])


@dataclass(frozen=True)
class WideSearch:
    """Compares places in one frame with one `reference`, which keeps its first axis of length 1."""

    appearance: AppearanceModel
    frame: Frame
    reference: Array
    rng: np.random.Generator

    def contrast_at(self, pose: Floats) -> float:
        """How far this pose stands out from a ring of poses that half overlap it."""
        misfits = self._misfits(np.vstack([pose, pose + _RING * np.tile(pose[SIZE], 2)]))
        return contrast(misfits[0], np.sort(misfits[1:])[3:5].mean())

    def scan(self, around: Floats, taken: Floats) -> Find:
        """The best match within `REACH` of a pose, apart from the places of the `taken` poses."""
        poses = self._grid(around)
        misfits, boxes, taken = self._misfits(poses), from_centre_form(poses), from_centre_form(taken)
        best = Find(around, math.inf, float(np.median(misfits)))
        free = iou_matrix(boxes, taken).max(axis=1) < _SAME_PLACE
        for _ in range(_PEAKS):
            if not free.any():
                break
            peak = np.where(free, misfits, math.inf).argmin()
            free &= iou_matrix(boxes, boxes[peak, None])[:, 0] < _SAME_PLACE
            pose, misfit = self.refine(self.refine(poses[peak])[0], depth=1)
            if misfit < best.misfit and iou_matrix(from_centre_form(pose[None]), taken).max() < _SAME_PLACE:
                best = Find(pose, misfit, best.background)
        return Find(*self.refine(best.pose, depth=2), best.background) if best.misfit < math.inf else best

    def refine(self, pose: Floats, depth: int = 0) -> tuple[Floats, float]:
        """The best of this pose and some close to it, and its misfit."""
        noise = self.rng.standard_normal((_TRIES, 3)) * _NARROWING**depth
        noise[0] = 0
        centres = pose[CENTRE] + _SHIFT * _strides(pose) * noise[:, :2]
        poses = np.hstack([centres, pose[SIZE] * np.exp(_ZOOM * noise[:, 2:])])
        misfits = self._misfits(poses)
        return poses[misfits.argmin()], float(misfits.min())

    def _grid(self, around: Floats) -> Floats:
        """Poses whose centres lie in the image. The offset is random, so that no place is always missed."""
        extent = np.array(self.frame.image.shape[1::-1])
        reach = np.minimum(REACH * size_of(around), extent / 2)
        corner = np.clip(around[CENTRE], reach, extent - reach) - reach
        columns, rows = counts = np.ceil(2 * reach / (_GRID_STEP * _strides(around))).astype(int)
        cells = np.indices((columns, rows)).reshape(2, -1).T + self.rng.random(2)
        return np.hstack([corner + cells * 2 * reach / counts, np.tile(around[SIZE], (len(cells), 1))])

    def _misfits(self, poses: Floats) -> Floats:
        return self.appearance.distances(self.frame, self.reference, from_centre_form(poses)[None])[0] ** 2


def _strides(pose: Floats) -> Floats:
    """A box size in x and y, made shorter across a slim box, where a small shift matters more."""
    return np.sqrt(size_of(pose) * pose[SIZE])
