"""The 160 features of Zhang and Zhou (2017, section 3.1): 96 of colour, 32 of gradient and 32 of texture."""

import math
from typing import Literal

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.core.arrays import Array, Floats, Image
from mottrack.core.frame import Frame
from mottrack.core.kernels import fast_kernel, kernel
from mottrack.core.opencv import cv2
from mottrack.core.params import Params, param

COLOUR, GRADIENT, TEXTURE = slice(0, 96), slice(96, 128), slice(128, 160)

_WIDTH, _HEIGHT = 16, 32
_BANDS = 4
_CHROMA_GAIN = 4  # clothes and paint use about a quarter of the chroma range
_OUTERMOST = np.float32(3.5)  # of eight bins, from their middle
_BAND_PIXELS = _WIDTH * _HEIGHT // _BANDS
# The weight of each pixel of a band, which falls from its middle to its sides.
_CENTRALITY = np.resize((1 - np.linspace(-1, 1, 2 * _WIDTH + 1)[1::2] ** 2) ** 4, _BAND_PIXELS).astype("f")
_SLOPES = np.tan(np.arange(1, 8, 2) * math.pi / 16)  # the bounds between the orientations up to 90°
# Clockwise from the top left. The other three neighbours set a pattern's low bits, which its bin ignores.
_RING = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1)])
_PARTS = np.repeat(np.arange(3), [96, 32, 32])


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
        patches = _patches(frame.image, boxes)
        luma, *chroma = cv2.split(cv2.cvtColor(patches, cv2.COLOR_BGR2YCrCb))
        if self.params.banded:
            for channel, values in enumerate((luma, *chroma)):
                _count_in_bands(values.reshape(-1, _BAND_PIXELS), channel, counts)
        else:
            _count_rgb(patches, counts)
        if self.params.operators == "standard":
            _count_hog_and_lbp(luma, counts)
        else:
            _count_gradients_and_patterns(luma.reshape(-1, _HEIGHT, _WIDTH), counts)
        totals = np.add.reduceat(counts, (COLOUR.start, GRADIENT.start, TEXTURE.start), axis=1)
        return np.sqrt(counts / np.maximum(totals, 1e-9).take(_PARTS, axis=1))

    def compare(self, references: Array, others: Array) -> Floats:
        squared = (references**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * references @ others.T
        return np.sqrt(np.clip(squared / 6, 0, 1), dtype=np.float64)


def _patches(image: Image, boxes: Floats) -> Image:
    """The part of each box inside the image, or the nearest pixel, at the standard size, one below another.

    Sampling at twice the size and halving that averages out noise, at a cost that no box's size raises.
    """
    height, width = image.shape[:2]
    doubles = np.empty((len(boxes), 2 * _HEIGHT, 2 * _WIDTH, 3), np.uint8)
    for double, (x, y, w, h) in zip(doubles, boxes.tolist(), strict=True):
        left, top = min(max(round(x), 0), width - 1), min(max(round(y), 0), height - 1)
        crop = image[top : max(round(y + h), top + 1), left : max(round(x + w), left + 1)]
        cv2.resize(crop, (2 * _WIDTH, 2 * _HEIGHT), double)
    stacked = doubles.reshape(-1, 2 * _WIDTH, 3)
    return cv2.resize(stacked, (_WIDTH, len(boxes) * _HEIGHT), interpolation=cv2.INTER_AREA)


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


@fast_kernel
def _count_in_bands(bands: Image, channel: int, counts: Array) -> None:
    """Eight bins for each band of one channel. A pixel is shared between its two nearest bins.

    Summing all pixels for one bin after another vectorises, which adding each pixel to its bins does not.
    """
    gain = np.float32((_CHROMA_GAIN if channel else 1) / 32)
    for band in range(len(bands)):
        for index in range(8):
            total = np.float32(0)
            for pixel in range(_BAND_PIXELS):
                place = min(max(gain * np.float32(bands[band, pixel] - 128), -_OUTERMOST), _OUTERMOST)
                share = np.float32(1) - abs(place + _OUTERMOST - np.float32(index))
                total += _CENTRALITY[pixel] * max(share, np.float32(0))
            counts[band // _BANDS, 24 * (band % _BANDS) + 8 * channel + index] = total


@kernel
def _count_gradients_and_patterns(lumas: Image, counts: Array) -> None:
    """HOG as eight unsigned orientations in each band, and the 256 binary patterns in 32 equal bins."""
    for box in range(len(counts)):
        for y in range(1, _HEIGHT - 1):
            for x in range(1, _WIDTH - 1):
                across = float(lumas[box, y, x + 1]) - float(lumas[box, y, x - 1])
                down = float(lumas[box, y + 1, x]) - float(lumas[box, y - 1, x])
                steepness = pattern = 0
                for slope in _SLOPES:
                    steepness += abs(down) > slope * abs(across)
                orientation = (steepness if across * down > 0 else -steepness) & 7
                counts[box, 96 + 8 * (y * _BANDS // _HEIGHT) + orientation] += math.sqrt(across**2 + down**2)
                for k in range(len(_RING)):
                    pattern = 2 * pattern + (lumas[box, y + _RING[k, 0], x + _RING[k, 1]] >= lumas[box, y, x])
                counts[box, 128 + pattern] += 1
