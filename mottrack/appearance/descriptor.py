"""The 160 features of Zhang and Zhou (2017, section 3.1): 96 of colour, 32 of gradient and 32 of texture."""

import math
from typing import Literal

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.core.arrays import Array, Floats, Image
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.core.params import Params, param

COLOUR, GRADIENT, TEXTURE = slice(0, 96), slice(96, 128), slice(128, 160)

_WIDTH, _HEIGHT = 16, 32
_BANDS = 4
_CHROMA_GAIN = 4  # clothes and paint use about a quarter of the chroma range
_RING = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)])


class RgbHogLbpParams(Params):
    banded: bool = param(
        True,
        "Count colours as luma and chroma in four horizontal bands, favouring the middle of the box; "
        "otherwise as one 32-bin histogram for each of R, G and B.",
        paper=False,
    )
    operators: Literal["quick", "standard"] = param(
        "quick",
        "HOG and LBP from a compiled pass that approximates both, or the standard ones of scikit-image.",
        paper="standard",
    )


class RgbHogLbp(AppearanceModel):
    """Histograms of colour, oriented gradients and local binary patterns, joined into one vector.

    Each of the three parts sums to 1 before its square root is taken, so that Euclidean distance between
    descriptions is the Hellinger distance between histograms.
    """

    Params = RgbHogLbpParams
    params: RgbHogLbpParams

    def describe(self, frame: Frame, boxes: Floats) -> Array:
        counts = np.zeros((len(boxes), TEXTURE.stop), np.float32)
        if not len(boxes):
            return counts
        patches = np.concatenate([_patch(frame.image, box) for box in boxes])
        luma_chroma = cv2.cvtColor(patches, cv2.COLOR_BGR2YCrCb)
        if self.params.banded:
            _count_banded_colours(luma_chroma, counts)
        else:
            _count_rgb(patches, counts)
        if self.params.operators == "standard":
            _count_hog_and_lbp(luma_chroma[..., 0], counts)
        else:
            _count_gradients_and_patterns(luma_chroma, counts)
        for part in (COLOUR, GRADIENT, TEXTURE):
            counts[:, part] /= np.maximum(counts[:, part].sum(axis=1, keepdims=True), 1e-9)
        return np.sqrt(counts)

    def compare(self, references: Array, others: Array) -> Floats:
        squared = (references**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * references @ others.T
        return np.sqrt(np.clip(squared / 6, 0, 1), dtype=np.float64)


def _patch(image: Image, box: Floats) -> Image:
    """The part of the box inside the image, or the nearest pixel, at the standard size."""
    height, width = image.shape[:2]
    x, y, w, h = box.tolist()
    left, top = min(max(round(x), 0), width - 1), min(max(round(y), 0), height - 1)
    crop = image[top : max(round(y + h), top + 1), left : max(round(x + w), left + 1)]
    double = cv2.resize(crop, (2 * _WIDTH, 2 * _HEIGHT))
    return cv2.resize(double, (_WIDTH, _HEIGHT), interpolation=cv2.INTER_AREA)


def _count_rgb(patches: Image, counts: Array) -> None:
    bins = patches.reshape(len(counts), -1, 3) // 8 + np.array([64, 32, 0])
    for row, found in zip(counts, bins, strict=True):
        row[COLOUR] = np.bincount(found.ravel(), minlength=COLOUR.stop)


def _count_hog_and_lbp(lumas: Image, counts: Array) -> None:
    """The paper gives only the sizes. Here: eight orientations a band, and 32 equal bins of patterns."""
    from skimage.feature import hog, local_binary_pattern

    for row, luma in zip(counts, lumas.reshape(-1, _HEIGHT, _WIDTH), strict=True):
        cell = _HEIGHT // _BANDS, _WIDTH
        row[GRADIENT] = hog(luma, 8, pixels_per_cell=cell, cells_per_block=(_BANDS, 1), block_norm="L1")
        patterns = local_binary_pattern(luma, P=8, R=1)[1:-1, 1:-1]  # the rim's neighbours lie outside
        row[TEXTURE] = np.bincount(patterns.astype(int).ravel() // 8, minlength=32)


@kernel
def _count_banded_colours(patches: Image, counts: Array) -> None:
    """Eight bins for each band and channel. A pixel is shared between its two nearest bins."""
    for row in range(len(patches)):
        box, band = row // _HEIGHT, row % _HEIGHT * _BANDS // _HEIGHT
        for x in range(_WIDTH):
            weight = (1 - ((2 * x + 1) / _WIDTH - 1) ** 2) ** 4
            for channel in range(3):
                value = (float(patches[row, x, channel]) - 128) * (_CHROMA_GAIN if channel else 1)
                place = min(max(value / 32 + 3.5, 0.0), 6.999)
                index, share = 24 * band + 8 * channel + int(place), place - int(place)
                counts[box, index] += weight * (1 - share)
                counts[box, index + 1] += weight * share


@kernel
def _count_gradients_and_patterns(patches: Image, counts: Array) -> None:
    """HOG as eight unsigned orientations in each band, and the 256 binary patterns in 32 equal bins."""
    for row in range(len(patches)):
        box, y = row // _HEIGHT, row % _HEIGHT
        if y == 0 or y == _HEIGHT - 1:
            continue
        for x in range(1, _WIDTH - 1):
            across = float(patches[row, x + 1, 0]) - float(patches[row, x - 1, 0])
            down = float(patches[row + 1, x, 0]) - float(patches[row - 1, x, 0])
            orientation = int(math.atan2(down, across) * 8 / math.pi + 8.5) % 8
            counts[box, 96 + 8 * (y * _BANDS // _HEIGHT) + orientation] += math.sqrt(across**2 + down**2)
            pattern = 0
            for k in range(8):
                pattern = 2 * pattern + (patches[row + _RING[k, 0], x + _RING[k, 1], 0] >= patches[row, x, 0])
            counts[box, 128 + pattern // 8] += 1
