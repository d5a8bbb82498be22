"""Measurements on each target's own pixels, among them the colour histogram of eq. 5."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mottrack.appearance.template import ANYONE, BACKGROUND, STRANGER
from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.trackers.spa.shrinking import region_of

_COLOUR_BINS = 8**3
_CORE_MARGIN, _MARGIN = -0.12, 0.25  # box sizes
_LEAST_PIXELS = 8
_STRAY = (0.01, 0.003)  # shares of the pixels that may lie beyond each side, and each end
_FLOW_STRIDE = 5  # pixels for each sample of the median flow


@dataclass(frozen=True)
class Silhouette:
    """One target's pixels in one frame, measured against its box so that no value depends on the scale.

    `fill` is their area over the box's, and `contact` the share of their border that meets other foreground.
    `centroid` is an offset from the box's centre in widths and heights. `outline` is their bounding box: the
    same offset, then the logarithms of its relative width and height. `colours` is the histogram of eq. 5,
    `safe_colours` its part that is safe to learn, and `motion` the median flow in box sizes a second.
    """

    fill: float
    contact: float
    centroid: Floats
    outline: Floats
    colours: Floats
    safe_colours: Floats
    motion: Floats


def measure_silhouette(
    image: Image, flow: Floats, seconds: float, owners: Ints, learnable: Ints, label: int, box: Floats
) -> Silhouette | None:
    """A label's pixels around its box; None if there are next to none. The `flow` spans `seconds`."""
    rows, columns = region_of(box, _MARGIN, owners.shape)
    top, left, height, width = rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start
    across, down, colours = np.zeros(width, int), np.zeros(height, int), np.zeros((2, _COLOUR_BINS))
    flows = np.empty((2, height * width // _FLOW_STRIDE + 1), np.float32)
    count, contact = _count_pixels(
        image, flow, owners, learnable, label, top, left, across, down, colours, flows
    )
    if count < _LEAST_PIXELS:
        return None
    x, y, box_width, box_height = box.tolist()
    area = box_width * box_height
    flows = flows[:, : count // _FLOW_STRIDE]
    flows.sort()
    motion = flows[:, flows.shape[1] // 2].astype(float) / (math.sqrt(area) * seconds)
    extents = np.array(
        [
            _extent(across, count, _STRAY[0], x - left, box_width),
            _extent(down, count, _STRAY[1], y - top, box_height),
        ]
    ).T
    colours /= count
    return Silhouette(count / area, contact, extents[0], extents[1:].ravel(), colours[0], colours[1], motion)


def taken_share(owners: Ints, label: int, box: Floats) -> float:
    """How much of a box other targets own."""
    patch = owners[region_of(box, 0, owners.shape)]
    return np.count_nonzero((patch > 0) & (patch != label)) / max(patch.size, 1)


def colour_bins(colours: Image | Floats) -> Ints:
    """The function h of eq. 5."""
    levels = colours.astype(int)
    return _bin(levels[..., 0], levels[..., 1], levels[..., 2])


def colour_histogram(colours: Image) -> Floats:
    """The share of K×3 pixels in each bin."""
    return np.bincount(colour_bins(colours), minlength=_COLOUR_BINS) / max(len(colours), 1)


def core_histogram(image: Image, box: Floats) -> Floats:
    """The histogram of a box's middle, which is mostly target."""
    return colour_histogram(image[region_of(box, _CORE_MARGIN, image.shape)].reshape(-1, 3))


@inner_kernel
def _bin(blue: Any, green: Any, red: Any) -> Any:
    """Eight levels for each."""
    return (blue >> 5) * 64 + (green >> 5) * 8 + (red >> 5)


@kernel
def _count_pixels(
    image: Image,
    flow: Floats,
    owners: Ints,
    learnable: Ints,
    label: int,
    top: int,
    left: int,
    across: Ints,
    down: Ints,
    colours: Floats,
    flows: Floats,
) -> tuple[int, float]:
    """Count a label's pixels in a region by column, row and colour, and sample their flow.

    Returns their number and their `Silhouette.contact`, for which beyond the region lies a stranger.
    """
    count, border, touching = 0, 0, 0
    for i in range(len(down)):
        for j in range(len(across)):
            y, x = np.uint32(top + i), np.uint32(left + j)
            owner = owners[y, x]
            if owner != label and owner != ANYONE:
                continue
            index = _bin(image[y, x, 0], image[y, x, 1], image[y, x, 2])
            colours[0, index] += 1
            colours[1, index] += learnable[y, x] != STRANGER
            sample = count // _FLOW_STRIDE
            flows[0, sample], flows[1, sample] = flow[y // 2, x // 2, 0], flow[y // 2, x // 2, 1]
            count, across[j], down[i] = count + 1, across[j] + 1, down[i] + 1
            if 0 < i < len(down) - 1 and 0 < j < len(across) - 1:
                above, before = np.uint32(y - 1), np.uint32(x - 1)
                if owners[above, x] == owners[y + 1, x] == owners[y, before] == owners[y, x + 1] == owner:
                    continue
            for side in range(4):
                v, u = i + (side == 0) - (side == 1), j + (side == 2) - (side == 3)
                is_inside = 0 <= v < len(down) and 0 <= u < len(across)
                other = owners[np.uint32(top + v), np.uint32(left + u)] if is_inside else STRANGER
                border, touching = (
                    border + (other != owner),
                    touching + (other != owner and other != BACKGROUND),
                )
    return count, touching / border


@kernel
def _extent(counts: Ints, total: int, stray: float, start: float, side: float) -> tuple[float, float, float]:
    """Along one axis of a box: the pixels' centroid, and the middle and log length of their outline."""
    first = last = before = moment = 0
    left_out = int(stray * total)
    for place in range(len(counts)):
        last += before < total - left_out
        before, moment = before + counts[place], moment + place * counts[place]
        first += before <= left_out
    centre = start + side / 2
    return (
        (moment / total + 0.5 - centre) / side,
        ((first + last) / 2 - centre) / side,
        math.log((last - first) / side),
    )
