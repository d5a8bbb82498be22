"""Pixels are read for every particle only where a target's place is uncertain.

A detection leaves a cloud a few pixels wide, across which the distance to the reference changes smoothly. So
it is measured at nine probes, and interpolated between them.
"""

import math

import numpy as np

from mottrack.appearance import AppearanceModel
from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import from_centre_form
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.trackers.particle.clouds import Clouds

PROBES = 9

_SPACING = math.sqrt(3)  # deviations: the three nodes of Gauss-Hermite quadrature
_FARTHEST = 1.5  # spacings, beyond which a parabola is not followed


def probed_distances(
    model: AppearanceModel, frame: Frame, clouds: Clouds, sure: Bools, unsure: Bools
) -> Floats:
    """Each particle's distance from its reference; 0 in a cloud that is neither `sure` nor `unsure`.

    In a `sure` cloud all particles have one size.
    """
    (rows,), (others,) = sure.nonzero(), unsure.nonzero()
    distances = np.zeros(clouds.weights.shape)
    if len(others):
        boxes = from_centre_form(clouds.states[others])
        distances[others] = model.distances(frame, clouds.references[others], boxes)
    if len(rows):
        probes = _lay_probes(clouds.states, rows)
        measured = np.array(model.distances(frame, clouds.references[rows], probes), np.float64, order="C")
        _interpolate(clouds.states, rows, probes, measured, distances)
    return distances


@kernel
def _lay_probes(states: Floats, rows: Ints) -> Floats:
    """For each of these clouds, three rows of three boxes about its mean."""
    probes, count = np.empty((len(rows), PROBES, 4)), states.shape[1]
    for place, cloud in enumerate(rows):
        for axis in range(2):
            first, side, mean, square = states[cloud, 0, axis], states[cloud, 0, 2 + axis], 0.0, 0.0
            for n in range(count):
                offset = states[cloud, n, axis] - first
                mean, square = mean + offset, square + offset * offset
            spacing = max(_SPACING * math.sqrt(max(square / count - (mean / count) ** 2, 0.0)), 1e-3)
            for probe in range(PROBES):
                step = (probe // 3 if axis else probe % 3) - 1
                probes[place, probe, axis] = first + mean / count + step * spacing - side / 2
                probes[place, probe, 2 + axis] = side
    return probes


@kernel
def _interpolate(states: Floats, rows: Ints, probes: Floats, measured: Floats, distances: Floats) -> None:
    """A parabola along each row of probes, and one down through those three."""

    def parabola(before: float, middle: float, after: float, at: float) -> float:
        at = min(max(at, -_FARTHEST), _FARTHEST)
        return middle + at * ((after - before) / 2 + at * ((after + before) / 2 - middle))

    for place, cloud in enumerate(rows):
        x, y = (
            probes[place, 4, 0] + probes[place, 4, 2] / 2,
            probes[place, 4, 1] + probes[place, 4, 3] / 2,
        )
        per_x = 1 / (probes[place, 5, 0] - probes[place, 4, 0])
        per_y = 1 / (probes[place, 7, 1] - probes[place, 4, 1])
        at = measured[place]
        for n in range(states.shape[1]):
            across, down = (states[cloud, n, 0] - x) * per_x, (states[cloud, n, 1] - y) * per_y
            upper, level = parabola(at[0], at[1], at[2], across), parabola(at[3], at[4], at[5], across)
            distance = parabola(upper, level, parabola(at[6], at[7], at[8], across), down)
            distances[cloud, n] = min(max(distance, 0.0), 1.0)
