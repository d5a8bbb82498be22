"""Measurements on each target's own pixels."""

from dataclasses import dataclass

import numpy as np

from mottrack.appearance.template import ANYONE, BACKGROUND, STRANGER
from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas, centres, to_centre_form
from mottrack.core.kernels import kernel
from mottrack.trackers.spa.colours import COLOUR_BINS, colour_bins
from mottrack.trackers.spa.view import View, window

_MARGIN = 0.25  # box sizes
_LEAST_PIXELS = 8
_STRAY = np.array([0.01, 0.003])  # shares of the pixels that may lie beyond each side, and each end
_FLOW_SAMPLES = 200


@dataclass(frozen=True)
class Segment:
    """One target's pixels in one frame, measured against its box so that no value depends on the scale.

    `fill` is their area over the box's, and `contact` the share of their border that meets other foreground.
    `centroid` is an offset from the box's centre in widths and heights. `outline` is their bounding box: the
    same offset, then the logarithms of its relative width and height. `colours` is the histogram of eq. 5,
    `lesson` its part that is safe to learn, and `motion` the median flow in box sizes a frame.
    """

    fill: float
    contact: float
    centroid: Floats
    outline: Floats
    colours: Floats
    lesson: Floats
    motion: Floats


def measure_segment(
    view: View, flow: Floats, owners: Ints, learnable: Ints, label: int, box: Floats
) -> Segment | None:
    """A label's pixels around its box, which is in the view's pixels; None if there are next to none."""
    rows, columns = window(box, _MARGIN, owners.shape)
    pixels, contact = _own_pixels(owners, label, rows.start, rows.stop, columns.start, columns.stop)
    return _measure(view, flow, learnable, pixels, contact, box) if len(pixels) >= _LEAST_PIXELS else None


def taken_share(owners: Ints, label: int, box: Floats) -> float:
    """How much of a box other targets own."""
    patch = owners[window(box, 0, owners.shape)]
    return np.count_nonzero((patch > 0) & (patch != label)) / max(patch.size, 1)


def _measure(view: View, flow: Floats, learnable: Ints, pixels: Ints, contact: float, box: Floats) -> Segment:
    count, (x, y) = len(pixels), pixels.T
    ordered, stray = np.array([np.sort(x), y]), (_STRAY * count).astype(int)
    low, high = ordered[(0, 1), stray], ordered[(0, 1), -1 - stray] + 1
    bounds = to_centre_form(np.concatenate([low, high - low]))
    flat = y * flow.shape[1] + x
    flows = np.sort(flow.reshape(-1, 2)[flat[:: max(count // _FLOW_SAMPLES, 1)]], axis=0)
    bins = colour_bins(view.image.reshape(-1, 3).take(flat, axis=0))
    return Segment(
        fill=count / areas(box).item(),
        contact=contact,
        centroid=(ordered.mean(axis=1) + 0.5 - centres(box)) / box[2:],
        outline=np.concatenate([(bounds[:2] - centres(box)) / box[2:], np.log(bounds[2:] / box[2:])]),
        colours=np.bincount(bins, minlength=COLOUR_BINS) / count,
        lesson=np.bincount(bins[learnable.take(flat) != STRANGER], minlength=COLOUR_BINS) / count,
        motion=flows[len(flows) // 2] / np.sqrt(areas(box)),
    )


@kernel
def _own_pixels(owners: Ints, label: int, top: int, bottom: int, left: int, right: int) -> tuple[Ints, float]:
    """The (x, y) of a label's pixels in a window, row by row, and their `Segment.contact`."""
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
