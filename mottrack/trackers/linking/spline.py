"""Robust cubic B-splines through a target's boxes.

A state is (centre x, centre y, ln width, ln height). Positions are measured in box sizes, √(width · height),
so that one set of weights serves every resolution.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import box_sizes
from mottrack.core.kernels import fast_kernel, inner_kernel
from mottrack.trackers.evidence.motion import Motion

ROUNDING = 1.0  # ε of the data cost √(r² + ε), with r in standard deviations
_REWEIGHTINGS = 3
_RIDGE = 1e-10  # settles the slope of a curve through a single frame

WALKING = 0.2  # variance that a walker's velocity gains in a second, in (box sizes a second)²

_TYPICAL_NOISE = np.array([0.06, 0.07, 0.15, 0.1])  # a pedestrian detector's errors, the lasting ones too
_TYPICAL_JITTER = 0.025
_LAG_SECONDS = 0.4
_MOST_SHARPNESS = 8.0
_MOST_ANISOTROPY = 4.0
_SIZE_WANDER = 0.02  # as `WALKING`, for a walker's ln width and height
_SIZE_SPEED = 0.005  # the variance of their lasting rate


@dataclass(frozen=True)
class NoiseLevels:
    """How noisy boxes and motion are, which sets a spline's stiffness. The defaults describe walkers."""

    noise: tuple[float, ...] = tuple(_TYPICAL_NOISE)  # in box sizes
    sharpness: float = 1.0  # how many times less the boxes jitter than is typical
    process_noise: float = 1.0  # how many times faster than a walker's the velocity wanders
    anisotropy: tuple[float, ...] = (1.0, 1.0)  # how many times less motion x and y have than the busier
    size_process_noise: tuple[float, ...] = (1.0, 1.0)  # of width and height, against a walker's

    @classmethod
    def of(cls, motion: Motion, pace: float) -> "NoiseLevels":
        """A velocity that gains the variance q a second adds ⅔ q τ³ to second differences at lag τ."""
        if not motion.jitter.any():
            return cls()
        lags = np.array([pace, max(2 * pace, _LAG_SECONDS)])
        travel = motion.variogram(lags)
        near, far = 4 * travel - motion.variogram(2 * lags)
        wander = 1.5 * (far - near) / (lags[1] ** 3 - lags[0] ** 3)
        reshaping = 1.5 * (far - 6 * _TYPICAL_NOISE**2)[2:] / lags[1] ** 3 / _SIZE_WANDER
        reshaping = np.maximum(reshaping, motion.speed[2:] * np.minimum(motion.memory[2:], 1) / _SIZE_SPEED)
        return cls(
            tuple(np.maximum(_TYPICAL_NOISE, 1.3 * np.sqrt(motion.jitter))),
            min(max(_TYPICAL_JITTER / np.sqrt(motion.jitter[:2].mean() + 1e-12), 1.0), _MOST_SHARPNESS),
            max(1.0, wander[:2].mean() / WALKING),
            tuple(np.minimum((travel[1, :2].max() + 1e-3) / (travel[1, :2] + 1e-3), _MOST_ANISOTROPY)),
            tuple(np.maximum(reshaping, 1.0)),
        )

    def precision(self, states: Floats) -> Floats:
        """One over the standard deviation of each part of each state."""
        sizes, ones = box_sizes(states), np.ones(len(states))
        return 1 / (np.column_stack([sizes, sizes, ones, ones]) * self.noise)

    def knot_spacing(self, seconds: float, fps: float) -> float:
        """In ticks. More process noise gives closer knots."""
        return max(1.0, seconds * fps / self.process_noise**0.25)


class Stiffness(NamedTuple):
    """What bending costs. Each array has a weight for each of the four parts of a state."""

    spacing: float  # ticks between knots
    velocity: Floats  # of the squared change a tick, summed over ticks
    acceleration: Floats  # of the squared second derivative, summed over ticks
    boundary: Floats  # of the squared second derivative at each end


class Spline(NamedTuple):
    """A fitted curve: its state in each frame, its control points, and the box size near each of those."""

    path: Floats
    controls: Floats
    units: Floats
    spacing: float


def extrapolate(path: Floats, ticks: Floats, wanted: Floats, baseline: float) -> Floats:
    """The states at the `wanted` ticks, of a path with a state at each of `ticks`.

    Past an end, the box moves on as in its last `baseline` ticks.
    """
    last = len(path) - 1
    inside = np.minimum(ticks.searchsorted(wanted), last)
    ahead = min(ticks.searchsorted(ticks[0] + baseline), last)
    behind = max(ticks.searchsorted(ticks[-1] - baseline, "right") - 1, 0)
    velocities = np.where(
        wanted[:, None] < ticks[0],
        (path[ahead, :2] - path[0, :2]) / max(ticks[ahead] - ticks[0], 1),
        (path[-1, :2] - path[behind, :2]) / max(ticks[-1] - ticks[behind], 1),
    )
    states = path[inside]
    states[:, :2] += (wanted - ticks[inside])[:, None] * velocities
    return states


def fit_spline(
    frames: Ints, states: Floats, precision: Floats, weights: Floats, ticks: Floats, stiffness: Stiffness
) -> Spline:
    """The curve from the first to the last of these ascending frames that minimises

    Σ weight · √(‖precision · (state − curve)‖² + ε) + the velocity, acceleration and boundary costs.

    `ticks` has the time of every frame from the first to the last.
    """
    span = ticks.item(-1) - ticks.item(0)
    segments = max(1, math.ceil(span / stiffness.spacing))
    spacing = max(span, 1) / segments
    spline = Spline(np.empty((len(ticks), 4)), np.empty((segments + 3, 4)), np.empty(segments + 3), spacing)
    _, velocity, acceleration, boundary = stiffness
    _fit(frames, states, precision, weights, ticks, velocity, acceleration, boundary, _REWEIGHTINGS, *spline)
    return spline


@fast_kernel
def _fit(
    frames: Ints,
    states: Floats,
    precision: Floats,
    weights: Floats,
    ticks: Floats,
    velocity: Floats,
    acceleration: Floats,
    boundary: Floats,
    reweightings: int,
    path: Floats,
    controls: Floats,
    units: Floats,
    spacing: float,
) -> None:
    """Iteratively reweighted least squares, in which each round lowers the true cost."""
    count = len(controls)
    _local_sizes(frames, ticks, states, spacing, units)
    bands = np.empty((count, 4, 4))  # control, offset from the diagonal, part of the state
    for round_ in range(reweightings):
        _start_equations(bands, controls, units, spacing, velocity, acceleration, boundary)
        for row in range(len(frames)):
            time = frames[row] - frames[0]
            squared = 2.0
            if round_:
                squared = 0.0
                for part in range(4):
                    squared += ((states[row, part] - path[time, part]) * precision[row, part]) ** 2
            pull = weights[row] / (2 * math.sqrt(squared + ROUNDING))
            first, basis = _basis((ticks[time] - ticks[0]) / spacing, count)
            band, right = bands[first:], controls[first:]  # constant indices need no check of their sign
            for part in range(4):
                weight, offset = pull * precision[row, part] ** 2, states[row, part] - states[0, part]
                for i in range(4):
                    right[i, part] += weight * basis[i] * offset
                    for j in range(i, 4):
                        band[i, j - i, part] += weight * basis[i] * basis[j]
        _solve_banded(bands, controls)
        for time in range(len(path)):
            first, basis = _basis((ticks[time] - ticks[0]) / spacing, count)
            acting = controls[first:]
            for part in range(4):
                value = states[0, part]
                for i in range(4):
                    value += basis[i] * acting[i, part]
                path[time, part] = value


@inner_kernel
def _basis(place: float, count: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four control points that act at this place, in knots, and their shares."""
    first = min(int(place), count - 4)
    u = place - first
    v = 1 - u
    return first, (v * v * v / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u * u * u / 6)


@inner_kernel
def _local_sizes(frames: Ints, ticks: Floats, states: Floats, spacing: float, units: Floats) -> None:
    """The size of the last box at or before each control point."""
    row = 0
    for control in range(len(units)):
        while (
            row + 1 < len(frames) and ticks[frames[row + 1] - frames[0]] - ticks[0] <= (control - 1) * spacing
        ):
            row += 1
        units[control] = math.exp((states[row, 2] + states[row, 3]) / 2)


@inner_kernel
def _start_equations(
    bands: Floats,
    right: Floats,
    units: Floats,
    spacing: float,
    velocity: Floats,
    acceleration: Floats,
    boundary: Floats,
) -> None:
    """The normal equations of the bending costs alone, which are differences of control points."""
    count = len(bands)
    for k in range(count):
        for part in range(4):
            right[k, part] = 0.0
            for offset in range(4):
                bands[k, offset, part] = 0.0
    for k in range(1, count):
        for part in range(4):
            scale = 1 / units[k] ** 2 if part < 2 else 1.0
            ridge = _RIDGE * (1 + acceleration[part] / spacing**3 + boundary[part] / spacing**4)
            slope = scale * (velocity[part] / spacing + ridge)
            bands[k - 1, 0, part] += slope
            bands[k, 0, part] += slope
            bands[k - 1, 1, part] -= slope
            if k == count - 1:
                continue
            bend = scale * acceleration[part] / spacing**3
            if k == 1 or k == count - 2:
                bend += scale * boundary[part] / spacing**4
            bands[k - 1, 0, part] += bend
            bands[k, 0, part] += 4 * bend
            bands[k + 1, 0, part] += bend
            bands[k - 1, 1, part] -= 2 * bend
            bands[k, 1, part] -= 2 * bend
            bands[k - 1, 2, part] += bend


@inner_kernel
def _solve_banded(bands: Floats, right: Floats) -> None:
    """Gaussian elimination, in place, of four symmetric positive systems with three upper diagonals."""
    count = len(bands)
    for k in range(count):
        for i in range(1, min(4, count - k)):
            for part in range(4):
                factor = bands[k, i, part] / bands[k, 0, part]
                right[k + i, part] -= factor * right[k, part]
                for j in range(i, 4):
                    bands[k + i, j - i, part] -= factor * bands[k, j, part]
    for k in range(count - 1, -1, -1):
        for part in range(4):
            for i in range(1, min(4, count - k)):
                right[k, part] -= bands[k, i, part] * right[k + i, part]
            right[k, part] /= bands[k, 0, part]
