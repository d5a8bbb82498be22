"""The particles of all targets, in arrays whose first axis is the target."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Ints
from mottrack.core.boxes import from_centre_form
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
        return from_centre_form(self.states)

    def mean(self) -> Floats:
        """Each target's weighted mean state."""
        return weighted_mean(self.states, self.weights)

    def spread(self) -> Floats:
        """The weighted variance of each target's centre in x and y."""
        centres = self.states[..., CENTRE]
        offsets = np.subtract(centres.transpose(0, 2, 1), self.mean()[:, CENTRE, None], order="C")
        return np.einsum("man,mn->ma", offsets * offsets, self.weights)

    def take(self, survivors: Ints) -> None:
        """Keep the particles at these M×N indices, with equal weights."""
        rows = survivors + self.states.shape[1] * np.arange(len(self))[:, None]
        self.states = self.states.reshape(-1, self.states.shape[2]).take(rows, axis=0)
        self.weights = np.full(survivors.shape, 1 / survivors.shape[1])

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
