"""Channels that keep their values when the light changes or a shape bends a little."""

import math

import numpy as np

from mottrack.appearance.light import LOG_LUMA
from mottrack.core.arrays import Array, Image
from mottrack.core.kernels import fast_kernel
from mottrack.core.opencv import cv2

# Eight edge directions come first. The last three channels are zeros, which pad for vector code.
LUMA, REDNESS, BLUENESS, BELONGING, SPARE = range(8, 13)
CHANNELS = 16

_BLUR, _NEIGHBOURHOOD = 1.0, 9  # in pixels of the map
_FAINT_EDGE, _FAINT_CONTRAST = 12.0, 8.0  # grey levels that are mostly noise, and are not amplified
_FAINT_PATCH = 0.01
_LUMA_GAIN, _CHROMA_GAIN = 0.3, 1.2


def channel_map(pixels: Image, belonging: Array) -> Array:
    """The channels at half the size of `pixels`. Edges are relative to those nearby."""
    channels = cv2.GaussianBlur(_pool(pixels, belonging, LOG_LUMA), (5, 5), _BLUR)
    _level_edges(channels, cv2.blur(np.ascontiguousarray(channels[..., SPARE]), (_NEIGHBOURHOOD,) * 2))
    return channels


@fast_kernel
def _pool(pixels: Image, belonging: Array, log_luma: Array) -> Array:
    """Each gradient is split between the nearest straight and diagonal direction. SPARE holds their sum."""
    rows, columns = pixels.shape[0] // 2 * 2, pixels.shape[1] // 2 * 2
    pooled = np.zeros((rows // 2, columns // 2, CHANNELS), np.float32)
    luma, quarter = np.empty((rows, columns), np.float32), np.float32(0.25)
    for y in range(rows):
        for x in range(columns):
            blue, green, red = pixels[y, x, 0], pixels[y, x, 1], pixels[y, x, 2]
            light = np.uint32(blue + 2 * green + red)
            luma[y, x] = log_luma[light]
            cell = pooled[y >> 1, x >> 1]
            cell[LUMA] += quarter * luma[y, x]
            cell[REDNESS] += quarter * (np.float32(red) - np.float32(green))
            cell[BLUENESS] += quarter * (np.float32(blue) - quarter * np.float32(light))
            cell[BELONGING] += quarter * belonging[blue >> 4, green >> 4, red >> 4]
    for y in range(1, rows - 1):
        for x in range(1, columns - 1):
            across, down = luma[y, x + 1] - luma[y, x - 1], luma[y + 1, x] - luma[y - 1, x]
            straight, diagonal = abs(abs(across) - abs(down)), np.float32(1.414) * min(abs(across), abs(down))
            cell = pooled[y >> 1, x >> 1]
            cell[int(across > 0) if abs(across) > abs(down) else 2 + (down > 0)] += straight
            cell[4 + 2 * (across > 0) + (down > 0)] += diagonal
            cell[SPARE] += straight + diagonal
    return pooled


@fast_kernel
def _level_edges(channels: Array, nearby: Array) -> None:
    for y in range(channels.shape[0]):
        for x in range(channels.shape[1]):
            gain = np.float32(1 / (nearby[y, x] + _FAINT_EDGE))
            for k in range(LUMA):
                channels[y, x, k] = np.sqrt(max(channels[y, x, k] * gain, np.float32(0)))
            channels[y, x, SPARE] = 0


@fast_kernel
def standardise(patches: Array, shares: Array, gains: Array) -> None:
    """Give N × cells × channels patches no mean and one contrast, then multiply them by `gains`.

    `shares` weigh the cells in those statistics. The energy that a faint patch lacks goes into SPARE, or a
    blank wall, being near the origin, would look fairly like every target.
    """
    depth = patches.shape[2]
    means, squares, scales = (
        np.empty(depth, np.float32),
        np.empty(depth, np.float32),
        np.ones(depth, np.float32),
    )
    for patch in patches:
        for k in range(depth):
            means[k] = squares[k] = 0
        for cell in range(len(patch)):
            for k in range(depth):
                means[k] += shares[cell] * patch[cell, k]
                squares[k] += shares[cell] * patch[cell, k] * patch[cell, k]
        for k in range(depth):
            squares[k] = max(squares[k] - means[k] * means[k], 0)
        energy = _balance(squares, scales)
        means[BELONGING], means[SPARE] = 0.5, -math.sqrt(_FAINT_PATCH / energy)
        for cell in range(len(patch)):
            for k in range(depth):
                patch[cell, k] = (patch[cell, k] - means[k]) * scales[k] * gains[cell, k]


@fast_kernel
def _balance(variances: Array, scales: Array) -> float:
    """Fill in the scales that bring edges and colours to a unit energy. Returns the energy before."""
    contrast = math.sqrt(variances[LUMA] + variances[REDNESS] + variances[BLUENESS]) + _FAINT_CONTRAST
    energy = _FAINT_PATCH
    for k in range(BELONGING):
        scales[k] = 1.0 if k < LUMA else (_LUMA_GAIN if k == LUMA else _CHROMA_GAIN) / contrast
        energy += scales[k] ** 2 * variances[k]
    for k in range(BELONGING):
        scales[k] /= math.sqrt(energy)
    return energy
