"""Measurements on each target's own pixels, among them the colour histogram of eq. 5."""

import math
from dataclasses import dataclass

import numpy as np

from mottrack.appearance.template import ANYONE, BACKGROUND, STRANGER
from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.trackers.spa.shrinking import region_of

_COLOUR_BINS = 8**3
_CORE_MARGIN, _MARGIN = -0.12, 0.25  # box sizes
_LEAST_PIXELS = 8
_STRAY = (0.01, 0.003)  # shares of the pixels that may lie beyond each side, and each end
_FLOW_SAMPLES = 200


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
    pixels, contact = _own_pixels(owners, label, rows.start, rows.stop, columns.start, columns.stop)
    if len(pixels) < _LEAST_PIXELS:
        return None
    area = float(box[2] * box[3])
    flows = _flows_at(flow, pixels[:: max(len(pixels) // _FLOW_SAMPLES, 1)].copy())
    flows.sort()
    motion = flows[:, flows.shape[1] // 2] / (math.sqrt(area) * seconds)
    colours = _histograms(image, learnable, pixels)
    return Silhouette(len(pixels) / area, contact, *_extent(pixels, box), *colours, motion)


def taken_share(owners: Ints, label: int, box: Floats) -> float:
    """How much of a box other targets own."""
    patch = owners[region_of(box, 0, owners.shape)]
    return np.count_nonzero((patch > 0) & (patch != label)) / max(patch.size, 1)


def colour_bins(colours: Image | Floats) -> Ints:
    """The function h of eq. 5."""
    return _bins(colours.reshape(-1, 3).astype(np.uint8, order="C")).reshape(colours.shape[:-1])


def colour_histogram(colours: Image) -> Floats:
    """The share of K×3 pixels in each bin."""
    return np.bincount(colour_bins(colours), minlength=_COLOUR_BINS) / max(len(colours), 1)


def core_histogram(image: Image, box: Floats) -> Floats:
    """The histogram of a box's middle, which is mostly target."""
    return colour_histogram(image[region_of(box, _CORE_MARGIN, image.shape)].reshape(-1, 3))


@inner_kernel
def _bin(blue: int, green: int, red: int) -> int:
    """Eight levels for each."""
    return (blue >> 5) * 64 + (green >> 5) * 8 + (red >> 5)


@kernel
def _bins(colours: Image) -> Ints:
    bins = np.empty(len(colours), np.int64)
    for k in range(len(colours)):
        bins[k] = _bin(colours[k, 0], colours[k, 1], colours[k, 2])
    return bins


@kernel
def _histograms(image: Image, learnable: Ints, pixels: Ints) -> tuple[Floats, Floats]:
    colours, safe, share = np.zeros(_COLOUR_BINS), np.zeros(_COLOUR_BINS), 1 / len(pixels)
    for k in range(len(pixels)):
        x, y = pixels[k, 0], pixels[k, 1]
        index = _bin(image[y, x, 0], image[y, x, 1], image[y, x, 2])
        colours[index] += share
        safe[index] += share * (learnable[y, x] != STRANGER)
    return colours, safe


@kernel
def _flows_at(flow: Floats, pixels: Ints) -> Floats:
    flows = np.empty((2, len(pixels)))
    for k in range(len(pixels)):
        for axis in range(2):
            flows[axis, k] = flow[pixels[k, 1], pixels[k, 0], axis]
    return flows


@kernel
def _extent(pixels: Ints, box: Floats) -> tuple[Floats, Floats]:
    """`Silhouette.centroid` and `Silhouette.outline`."""
    centroid, outline = np.empty(2), np.empty(4)
    for axis in range(2):
        low, high, total = pixels[0, axis], pixels[0, axis], 0
        for k in range(len(pixels)):
            low, high, total = min(low, pixels[k, axis]), max(high, pixels[k, axis]), total + pixels[k, axis]
        counts = np.zeros(high - low + 1)
        for k in range(len(pixels)):
            counts[pixels[k, axis] - low] += 1
        start, stop, stray, before = low, low, int(_STRAY[axis] * len(pixels)), 0.0
        for count in counts:
            start, stop = start + (before + count <= stray), stop + (before < len(pixels) - stray)
            before += count
        centre, side = box[axis] + box[2 + axis] / 2, box[2 + axis]
        centroid[axis] = (total / len(pixels) + 0.5 - centre) / side
        outline[axis] = ((start + stop) / 2 - centre) / side
        outline[2 + axis] = math.log((stop - start) / side)
    return centroid, outline


@kernel
def _own_pixels(owners: Ints, label: int, top: int, bottom: int, left: int, right: int) -> tuple[Ints, float]:
    """The (x, y) of a label's pixels in a window, row by row, and their `Silhouette.contact`."""
    pixels = np.empty(((bottom - top) * (right - left), 2), np.int64)
    count, border, touching = 0, 0, 0
    for y in range(top, bottom):
        for x in range(left, right):
            if owners[y, x] != label and owners[y, x] != ANYONE:
                continue
            pixels[count, 0], pixels[count, 1] = x, y
            count += 1
            for v, u in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                if not (top <= v < bottom and left <= u < right):
                    border, touching = border + 1, touching + 1
                elif owners[v, u] != owners[y, x]:
                    border, touching = border + 1, touching + (owners[v, u] != BACKGROUND)
    return pixels[:count], touching / max(border, 1)
