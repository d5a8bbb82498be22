"""Skeleton points (section 2.1): Sand and Teller's flow-carried points, kept on the foreground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Array, Floats, Image, Ints
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.flow import Flow
from mottrack.trackers.spa.view import View

_MOST_DRIFT = 45.0  # in RGB
_CONVERGING = -0.35  # a divergence below this means that something slides over the point
_STEEP = 0.15  # the flow gradient at which points lie closest
_CROWDED = 0.6  # share of the spacing below which two carried points are one too many


@dataclass(frozen=True)
class Points:
    """`positions` (K×2) in a view's pixels, and the BGR `colours` (K×3) there."""

    positions: Floats
    colours: Floats

    @classmethod
    def on(cls, view: View, positions: Floats) -> Points:
        """Points at these positions, with the view's colours."""
        return cls(positions, under(view.image, positions).astype(float))

    def __len__(self) -> int:
        return len(self.positions)


NO_POINTS = Points(np.empty((0, 2)), np.empty((0, 3)))


def under(image: Array, positions: Floats) -> Array:
    """The pixels under some positions; the nearest pixel for a position off the image."""
    columns, rows = np.clip(positions, 0, np.subtract(image.shape[1::-1], 1)).astype(int).T
    return image[rows, columns]


def carry(points: Points, flow: Flow, ahead: View, spacing: tuple[float, float]) -> Points:
    """The next frame's points: those that survive the move along the flow, and new ones in the gaps."""
    divergence, room = _flow_structure(flow, *spacing)
    moved = Points.on(ahead, points.positions + under(flow.field, points.positions))
    drifted = np.linalg.norm(moved.colours - points.colours, axis=1) > _MOST_DRIFT
    covered = under(divergence, points.positions) < _CONVERGING
    return _fill(moved.positions[~drifted & ~covered], ahead, flow, room)


def seed(view: View, flow: Flow, spacing: tuple[float, float]) -> Points:
    """The points of a first frame."""
    return _fill(NO_POINTS.positions, view, flow, _flow_structure(flow, *spacing)[1])


def _fill(positions: Floats, view: View, flow: Flow, room: Image) -> Points:
    """Keep the foreground positions that do not crowd each other, and add one wherever there is room."""
    bounds = np.array([(x.start, x.stop, y.start, y.stop) for y, x in flow.regions], np.int64).reshape(-1, 4)
    return Points.on(view, _spread(positions, view.foreground, room, bounds))


def _flow_structure(flow: Flow, finest: float, widest: float) -> tuple[Floats, Image]:
    """The divergence, and the points' spacing: `widest` on flat flow, `finest` on steep, 0 outside."""
    divergence, room = np.zeros(flow.field.shape[:2], np.float32), np.zeros(flow.field.shape[:2], np.uint8)
    for region in flow.regions:
        dx, dy = (cv2.Sobel(flow.field[region], -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
        divergence[region] = dx[..., 0] + dy[..., 1]
        squares = dx * dx + dy * dy
        steepness = np.sqrt(np.abs(cv2.blur(squares[..., 0] + squares[..., 1], (9, 9)))) / _STEEP
        room[region] = np.maximum(widest / (1 + (widest / finest - 1) * steepness), finest) + 0.5
    return divergence, room


@kernel
def _spread(carried: Floats, foreground: Image, room: Image, bounds: Ints) -> Floats:
    height, width = room.shape
    taken = np.zeros((height, width), np.uint8)
    kept = np.empty((room.size // 2 + len(carried) + 1, 2))
    count = 0
    for k in range(len(carried)):
        if 0 <= carried[k, 0] < width and 0 <= carried[k, 1] < height:
            x, y = int(carried[k, 0]), int(carried[k, 1])
            if foreground[y, x] and room[y, x] and _is_free(taken, x, y, int(_CROWDED * room[y, x])):
                taken[y, x], kept[count, 0], kept[count, 1] = 1, carried[k, 0], carried[k, 1]
                count += 1
    for r in range(len(bounds)):
        for y in range(bounds[r, 2] + 1, bounds[r, 3] - 1, 2):
            for x in range(bounds[r, 0] + 1, bounds[r, 1] - 1, 2):
                # A pixel on the outline has a mixed colour.
                inner = (
                    foreground[y, x - 1] & foreground[y, x + 1] & foreground[y - 1, x] & foreground[y + 1, x]
                )
                if inner and foreground[y, x] and _is_free(taken, x, y, int(room[y, x])):
                    taken[y, x], kept[count, 0], kept[count, 1] = 1, x + 0.5, y + 0.5
                    count += 1
    return kept[:count].copy()


@kernel
def _is_free(taken: Image, x: int, y: int, radius: int) -> bool:
    for row in range(max(y - radius, 0), min(y + radius + 1, taken.shape[0])):
        for column in range(max(x - radius, 0), min(x + radius + 1, taken.shape[1])):
            if taken[row, column] and (row - y) ** 2 + (column - x) ** 2 < max(radius * radius, 1):
                return False
    return True
