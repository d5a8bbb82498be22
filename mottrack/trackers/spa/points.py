"""Skeleton points (section 2.1): Sand and Teller's flow-carried points, kept on the foreground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Array, Floats, Image, Ints
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.trackers.spa.flow import Flow
from mottrack.trackers.spa.shrinking import ShrunkFrame

_MOST_DRIFT = 45.0  # in RGB
_CONVERGING = -0.35  # a divergence below this means that something slides over the point
_STEEP = 0.15  # the flow gradient at which points lie closest
_CROWDED = 0.6  # share of the spacing below which two carried points are one too many
_STEEPNESS_REACH = 2  # blocks of 2 × 2 pixels, over which the gradient is averaged


@dataclass(frozen=True)
class Points:
    """`positions` (K×2) in a shrunk frame's pixels, and the BGR `colours` (K×3) there."""

    positions: Floats
    colours: Floats

    @classmethod
    def on(cls, frame: ShrunkFrame, positions: Floats) -> Points:
        """Points at these positions, with the frame's colours."""
        return cls(positions, under(frame.image, positions).astype(float))

    def __len__(self) -> int:
        return len(self.positions)


NO_POINTS = Points(np.empty((0, 2)), np.empty((0, 3)))


def under(image: Array, positions: Floats) -> Array:
    """The pixels under some positions; the nearest pixel for a position off the image."""
    return image.reshape(-1, image.shape[2]).take(_pixels_at(positions, *image.shape[:2]), axis=0)


def carry(points: Points, flow: Flow, ahead: ShrunkFrame, spacing: tuple[float, float]) -> Points:
    """The next frame's points: those that survive the move along the flow, and new ones in the gaps.

    Their `spacing` runs from its first value where the flow is steep to its second where it is flat.
    """
    moved = _survivors(points.positions, points.colours, flow.field, ahead.image)
    room = _room(flow.field, flow.rectangles, *map(float, spacing))
    return Points.on(ahead, _spread(moved, ahead.foreground, room, flow.rectangles).copy())


@kernel
def _pixels_at(positions: Floats, height: int, width: int) -> Ints:
    pixels = np.empty(len(positions), np.int64)
    for k in range(len(positions)):
        x, y = min(max(int(positions[k, 0]), 0), width - 1), min(max(int(positions[k, 1]), 0), height - 1)
        pixels[k] = y * width + x
    return pixels


@kernel
def _survivors(positions: Floats, colours: Floats, flow: Floats, ahead: Image) -> Floats:
    """The moved positions of the points that stay in the picture, keep their colour and are not covered."""
    height, width = flow.shape[:2]
    moved, count = np.empty((len(positions), 2)), 0
    for k in range(len(positions)):
        x, y = min(int(positions[k, 0]), width - 1), min(int(positions[k, 1]), height - 1)
        to_x, to_y = positions[k, 0] + flow[y, x, 0], positions[k, 1] + flow[y, x, 1]
        if not (0 <= to_x < width and 0 <= to_y < height):
            continue
        drift = 0.0
        for channel in range(3):
            drift += (ahead[int(to_y), int(to_x), channel] - colours[k, channel]) ** 2
        across = flow[y, min(x + 1, width - 1), 0] - flow[y, max(x - 1, 0), 0]
        down = flow[min(y + 1, height - 1), x, 1] - flow[max(y - 1, 0), x, 1]
        if drift <= _MOST_DRIFT**2 and (across + down) / 2 >= _CONVERGING:
            moved[count, 0], moved[count, 1] = to_x, to_y
            count += 1
    return moved[:count]


@kernel
def _room(flow: Floats, rectangles: Ints, finest: float, widest: float) -> Image:
    """The spacing of points in each block of 2 × 2 pixels; 0 where no flow was computed."""
    room = np.zeros(((flow.shape[0] + 1) // 2, (flow.shape[1] + 1) // 2), np.uint8)
    for r in range(len(rectangles)):
        top, left = rectangles[r, 0], rectangles[r, 2]
        rows, columns = (rectangles[r, 1] - top) // 2, (rectangles[r, 3] - left) // 2
        sums = np.zeros((rows + 1, columns + 1))  # the integral image of the squared gradient
        for i in range(rows):
            y, in_row = top + 2 * i, 0.0
            for j in range(columns):
                x = left + 2 * j
                for axis in range(2):
                    in_row += (flow[y, x + 1, axis] - flow[y, x, axis]) ** 2
                    in_row += (flow[y + 1, x, axis] - flow[y, x, axis]) ** 2
                sums[i + 1, j + 1] = sums[i, j + 1] + in_row
        for i in range(rows):
            above, below = max(i - _STEEPNESS_REACH, 0), min(i + _STEEPNESS_REACH + 1, rows)
            for j in range(columns):
                first, last = max(j - _STEEPNESS_REACH, 0), min(j + _STEEPNESS_REACH + 1, columns)
                total = sums[below, last] - sums[below, first] - sums[above, last] + sums[above, first]
                steepness = np.sqrt(abs(total) / ((below - above) * (last - first))) / _STEEP
                spacing = max(widest / (1 + (widest / finest - 1) * steepness), finest)
                room[top // 2 + i, left // 2 + j] = spacing + 0.5
    return room


@kernel
def _spread(carried: Floats, foreground: Image, room: Image, rectangles: Ints) -> Floats:
    """Keep the foreground positions that do not crowd each other, and add one wherever there is room."""
    taken = np.zeros(foreground.shape, np.uint8)
    kept, count = np.empty((room.size + len(carried), 2)), 0
    for k in range(len(carried)):
        x, y = int(carried[k, 0]), int(carried[k, 1])
        spacing = room[y // 2, x // 2]
        if foreground[y, x] and spacing and _is_free(taken, x, y, _CROWDED * spacing):
            taken[y, x], kept[count, 0], kept[count, 1] = 1, carried[k, 0], carried[k, 1]
            count += 1
    for r in range(len(rectangles)):
        for y in range(rectangles[r, 0] + 1, rectangles[r, 1] - 1, 2):
            for x in range(rectangles[r, 2] + 1, rectangles[r, 3] - 1, 2):
                # A pixel on the outline has a mixed colour.
                inner = (
                    foreground[y, x - 1] & foreground[y, x + 1] & foreground[y - 1, x] & foreground[y + 1, x]
                )
                if inner and foreground[y, x] and _is_free(taken, x, y, 1.0 * room[y // 2, x // 2]):
                    taken[y, x], kept[count, 0], kept[count, 1] = 1, x + 0.5, y + 0.5
                    count += 1
    return kept[:count]


@inner_kernel
def _is_free(taken: Image, x: int, y: int, spacing: float) -> bool:
    radius = int(spacing)
    for row in range(max(y - radius, 0), min(y + radius + 1, taken.shape[0])):
        for column in range(max(x - radius, 0), min(x + radius + 1, taken.shape[1])):
            if taken[row, column] and (row - y) ** 2 + (column - x) ** 2 < max(radius * radius, 1):
                return False
    return True
