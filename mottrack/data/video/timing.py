"""When the frames of a video were captured, and the one rate that stands for them."""

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats

ROUNDING_SECONDS = 0.00101  # Matroska and FLV keep milliseconds
_JITTER = 0.1  # of a step; a dropped frame puts its neighbours at least a third of one off
_GAP = 1.5  # usual steps: midway between none and one dropped frame
_FEW = 0.25  # of all steps
_DOMINANT = 1.1  # mean step over usual step


@dataclass(frozen=True)
class Timing:
    """`seconds` counts from frame 1, and is None where frames are taken to lie 1 / `fps` apart."""

    fps: float
    seconds: Floats | None = None
    note: str | None = None

    @classmethod
    def of(cls, seconds: Floats, header_fps: float) -> "Timing":
        """From ascending timestamps. The header's round figure is kept if they agree with it."""
        if len(seconds) < 2:
            return cls(header_fps)
        seconds, steps = seconds - seconds[0], np.diff(seconds)
        mean = float(steps.mean())
        if np.abs(seconds - mean * np.arange(len(seconds))).max() <= max(_JITTER * mean, ROUNDING_SECONDS):
            return cls(_rate(mean, header_fps))
        median = np.quantile(steps, 0.5, method="lower")
        has_pauses = mean > _DOMINANT * median and np.mean(steps > _GAP * median) <= _FEW
        usual = float(steps[np.abs(steps - median) <= ROUNDING_SECONDS].mean())
        fps = _rate(usual if has_pauses else mean, header_fps)
        if steps.max() < _GAP * steps.min():
            return cls(fps, seconds)
        return cls(
            fps,
            seconds,
            f"the frame rate varies from {1 / steps.max():.3g} to {1 / steps.min():.3g} a second, with a "
            f"{'median' if has_pauses else 'mean'} of {fps:.3g}; trackers are given each frame's own time, "
            "unless --fps (or 'fps') states a constant rate",
        )

    @classmethod
    def assumed(cls, header_fps: float, fault: str) -> "Timing":
        """For timestamps that cannot be used."""
        return cls(
            header_fps,
            note=f"the video's timestamps {fault}, so it is taken to have {header_fps:.4g} frames a second; "
            "--fps (or 'fps') states another rate",
        )


def _rate(step: float, header_fps: float) -> float:
    return header_fps if abs(header_fps - 1 / step) < 0.01 / step else 1 / step
