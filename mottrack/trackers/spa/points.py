"""Skeleton points (section 2.1): Sand and Teller's flow-carried points, kept on the foreground."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from mottrack.core.arrays import Bools, Floats, Image
from mottrack.core.kernels import kernel
from mottrack.detectors.background.blobs import pixels_of
from mottrack.trackers.spa.flow import Flow
from mottrack.trackers.spa.shrinking import ShrunkFrame

_MOST_DRIFT = 45.0  # in RGB
_CONVERGING = -0.35  # a divergence below this means that something slides over the point
_STEEP = 0.15  # the flow gradient at which points lie closest
_CROWDED = 0.6  # share of the spacing below which two carried points are one too many


@dataclass(frozen=True)
class Points:
    """`positions` (K×2) in a shrunk frame's pixels, and the BGR `colours` (K×3) there."""

    positions: Floats
    colours: Floats

    def __len__(self) -> int:
        return len(self.positions)

    def select(self, rows: Bools) -> "Points":
        return Points(self.positions.compress(rows, axis=0), self.colours.compress(rows, axis=0))


NO_POINTS = Points(np.empty((0, 2)), np.empty((0, 3)))


def carry(points: Points, flow: Flow, ahead: ShrunkFrame, spacing: tuple[float, float]) -> Points:
    """The next frame's points: those that survive the move along the flow, and new ones in the gaps.

    Their `spacing` runs from its first value where the flow is steep to its second where it is flat.
    """
    finest, widest = map(float, spacing)
    blocks = pixels_of(ahead.blocks)
    rows, columns = np.divmod(blocks[ahead.blocks.take(blocks) == 255], ahead.blocks.shape[1])
    places = np.empty((len(points) + len(rows), 2))
    carried = _move(points.positions, points.colours, flow.field, ahead.image, places)
    places = places[: carried + len(rows)]
    places[carried:, 0], places[carried:, 1] = 2 * columns + 1.5, 2 * rows + 1.5

    distances = _distances_within(math.ceil(widest))
    gaps = np.full(np.add(ahead.foreground.shape, len(distances)), 255, np.uint8)
    count = _keep_apart(places, carried, ahead.foreground, flow.steepness, finest, widest, distances, gaps)
    x, y = places[:count].astype(int).T
    return Points(places[:count], ahead.image[y, x].astype(float))


@cache
def _distances_within(radius: int) -> Image:
    """Of each pixel of a square from its middle, rounded down."""
    offsets = np.arange(-radius, radius + 1)
    return np.hypot(offsets, offsets[:, None]).astype(np.uint8)


@kernel
def _move(positions: Floats, colours: Floats, flow: Floats, ahead: Image, moved: Floats) -> int:
    """Fill `moved` with the points that stay in the picture, keep their colour and are not covered."""
    count = 0
    for k in range(len(positions)):
        i, j = int(positions[k, 1] / 2), int(positions[k, 0] / 2)
        x, y = positions[k, 0] + flow[i, j, 0], positions[k, 1] + flow[i, j, 1]
        if not (0 <= x < ahead.shape[1] and 0 <= y < len(ahead)):
            continue
        drift = 0.0
        for channel in range(3):
            difference = ahead[int(y), int(x), channel] - colours[k, channel]
            drift += difference * difference
        across = flow[i, j + (j + 1 < flow.shape[1]), 0] - flow[i, j - (j > 0), 0]
        down = flow[i + (i + 1 < len(flow)), j, 1] - flow[i - (i > 0), j, 1]
        if drift <= _MOST_DRIFT * _MOST_DRIFT and (across + down) / 4 >= _CONVERGING:
            moved[count, 0], moved[count, 1] = x, y
            count += 1
    return count


@kernel
def _keep_apart(
    places: Floats,
    carried: int,
    foreground: Image,
    steepness: Floats,
    finest: float,
    widest: float,
    distances: Image,
    gaps: Image,
) -> int:
    """Move to the front, and count, the `places` on the foreground that crowd no earlier one.

    `gaps` has each pixel's distance from the nearest kept place, inside a margin as wide as `distances`.
    """
    count, margin = 0, len(distances) // 2
    for k in range(len(places)):
        x, y = np.uint32(places[k, 0]), np.uint32(places[k, 1])
        if k < carried:
            share, is_inside = _CROWDED, foreground[y, x] > 0
        else:  # its block is foreground; so must its other neighbours be, as the outline has mixed colours
            is_inside = y + 1 < len(foreground) and x + 1 < foreground.shape[1]
            share, is_inside = 1.0, is_inside and foreground[y + 1, x] & foreground[y, x + 1] > 0
        if not is_inside or steepness[y // 2, x // 2] < 0:
            continue
        slope = math.sqrt(steepness[y // 2, x // 2]) / _STEEP
        spacing = int(max(widest / (1 + (widest / finest - 1) * slope), finest) + 0.5)
        if gaps[y + margin, x + margin] >= int(share * spacing):
            places[count, 0], places[count, 1] = places[k, 0], places[k, 1]
            count += 1
            for i in range(len(distances)):
                for j in range(len(distances)):
                    gaps[y + i, x + j] = min(gaps[y + i, x + j], distances[i, j])
    return count
