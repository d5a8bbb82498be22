"""Pixels of more than 8 bits, brought to 8 by one range for a whole sequence."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mottrack.core.arrays import Array, Image
from mottrack.core.opencv import cv2

_SAMPLED_PIXELS = 2**25  # about a second of decoding: 100 frames of a thermal camera
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 100
_WIDE_SPAN = 2**14  # 16-bit pixels that span this much keep 64 grey levels in their upper byte
_TOLERATED_EXCESS = 0.1  # of the span; noise alone passes the range of a sample by less


@dataclass(frozen=True)
class Contrast:
    """`low` becomes black and `high` white. Scaling each frame by its own range would make them flicker."""

    low: float
    high: float

    @classmethod
    def of(cls, samples: Iterable[Array]) -> Self | None:
        """None for 16-bit pixels whose upper byte has contrast enough, as in photographs."""
        samples_are_16_bit, extremes, solid_extremes = True, [], []
        for sample in samples:
            samples_are_16_bit &= sample.dtype == np.uint16
            extremes += _extremes(sample)
            solid_extremes += _extremes(_without_specks(sample))
        low, high = min(extremes, default=0.0), max(extremes, default=0.0)
        solid_low, solid_high = min(solid_extremes, default=low), max(solid_extremes, default=high)
        if span := solid_high - solid_low:  # a dead or hot pixel, far from all else, must not set the range
            low = low if low >= solid_low - span else solid_low
            high = high if high <= solid_high + span else solid_high
        if samples_are_16_bit and not 0 < high - low < _WIDE_SPAN:
            return None
        return cls(low, high) if high > low else cls(min(low, 0), max(high, 1))

    def apply(self, pixels: Array, note: Callable[[str], None]) -> Image:
        """8-bit pixels. NaN is black."""
        note(
            f"the frames have more than 8 bits; the values {self.low:.6g} to {self.high:.6g} "
            "are scaled to black and white in all of them"
        )
        levels = ((pixels - np.float64(self.low)) * (255 / (self.high - self.low))).clip(-255, 510)
        solid = _extremes(_without_specks(levels))
        if solid and (solid[0] < -255 * _TOLERATED_EXCESS or solid[1] > 255 * (1 + _TOLERATED_EXCESS)):
            note("some frames pass that range, which comes from a sample of them, and are clipped to it")
        return np.fmax(levels, 0).clip(max=255).round().astype(np.uint8)


def to_8_bits(pixels: Array, contrast: Contrast | None, note: Callable[[str], None]) -> Image:
    """By the sequence's contrast, or without one as a photograph is."""
    return (pixels >> 8).astype(np.uint8) if contrast is None else contrast.apply(pixels, note)


def sampled_numbers(length: int, size: tuple[int, int]) -> list[int]:
    """The frames that set the range: all of a short sequence, and an even spread of a long one."""
    count = np.clip(_SAMPLED_PIXELS // (size[0] * size[1]), _FEWEST_SAMPLES, _MOST_SAMPLES)
    return np.unique(np.linspace(1, length, count).round().astype(int)).tolist()


def _extremes(pixels: Array) -> list[float]:
    """The least and the greatest finite value, if there is any."""
    values = pixels[np.isfinite(pixels)] if pixels.dtype.kind == "f" else pixels
    return [float(values.min()), float(values.max())] if values.size else []


def _without_specks(pixels: Array) -> Array:
    return cv2.medianBlur(np.ascontiguousarray(pixels, np.float32), 3)
