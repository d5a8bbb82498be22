"""The particles of all targets, in arrays whose first axis is the target."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Ints
from mottrack.core.kernels import kernel
from mottrack.trackers.particle.weights import weighted_mean

CENTRE, SIZE, VELOCITY = slice(0, 2), slice(2, 4), slice(4, 6)


@dataclass
class Clouds:
    """M targets of N particles each.

    A state is centre x, y, width, height and velocity x, y (pixels a second), then whatever a tracker adds.
    `references` are the appearance model's, one a target. `velocity_variance` is what all of a target's
    particles still do not know about their velocity in x and y, in (box sizes a second)².
    """

    states: Floats
    weights: Floats
    references: Array
    velocity_variance: Floats

    def __len__(self) -> int:
        return len(self.states)

    @property
    def boxes(self) -> Floats:
        """Every particle's box, M×N×4."""
        return _boxes(self.states)

    def mean(self) -> Floats:
        """Each target's weighted mean state."""
        return weighted_mean(self.states, self.weights)

    def spread(self) -> Floats:
        """The weighted variance of each target's centre in x and y."""
        return _spread(self.states, self.weights)

    def take(self, survivors: Ints) -> None:
        """Keep the particles at these M×N indices, with equal weights."""
        self.states, self.weights = _take(self.states, np.ascontiguousarray(survivors))

    def select(self, targets: Bools | Ints) -> Clouds:
        """The clouds of some targets."""
        return Clouds(*(getattr(self, field.name)[targets] for field in fields(self)))

    def joined(self, others: Clouds) -> Clouds:
        """These targets, then the others."""
        if not len(self):
            return others
        names = [field.name for field in fields(self)]
        return Clouds(*(np.concatenate([getattr(self, name), getattr(others, name)]) for name in names))


def no_clouds() -> Clouds:
    """No target yet."""
    return Clouds(np.empty((0, 1, 6)), np.empty((0, 1)), np.empty(0), np.empty((0, 2)))


@kernel
def _boxes(states: Floats) -> Floats:
    boxes = np.empty((len(states), states.shape[1], 4))
    for cloud in range(len(states)):
        for n in range(states.shape[1]):
            for axis in range(2):
                side = states[cloud, n, 2 + axis]
                boxes[cloud, n, axis], boxes[cloud, n, 2 + axis] = states[cloud, n, axis] - side / 2, side
    return boxes


@kernel
def _spread(states: Floats, weights: Floats) -> Floats:
    variances = np.zeros((len(states), 2))
    for cloud in range(len(states)):
        for axis in range(2):
            mean = square = 0.0
            for n in range(states.shape[1]):
                offset = states[cloud, n, axis] - states[cloud, 0, axis]
                mean, square = mean + weights[cloud, n] * offset, square + weights[cloud, n] * offset**2
            variances[cloud, axis] = max(square - mean**2, 0.0)
    return variances


@kernel
def _take(states: Floats, survivors: Ints) -> tuple[Floats, Floats]:
    clouds, count = survivors.shape
    taken, weights = np.empty((clouds, count, states.shape[2])), np.empty((clouds, count))
    for cloud in range(clouds):
        for n in range(count):
            weights[cloud, n], survivor = 1 / count, np.uint32(survivors[cloud, n])
            for part in range(states.shape[2]):
                taken[cloud, n, part] = states[cloud, survivor, part]
    return taken, weights
