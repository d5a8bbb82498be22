"""The active trajectories and the labelling, which change only when the energy falls."""

from collections.abc import Sequence

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.dcem import terms
from mottrack.trackers.dcem.energy import Energy, Trajectory

OUTLIER = -1
_LEAST_GAIN = 1e-3


class Solution:
    """Trajectories by slot, and for each detection its label: a slot, or `OUTLIER`."""

    def __init__(self, energy: Energy) -> None:
        self.energy, self.window = energy, energy.window
        self.active: dict[int, Trajectory] = {}
        self.labels = np.full(len(self.window), OUTLIER)
        self.paths = np.empty((0, self.window.length, 4))
        self.spans = np.zeros((0, 2), np.int64)
        self.codes = np.zeros(0, np.int64)  # of each slot's class
        self._free: list[int] = []
        self._exclusion = 0.0

    def terms(self) -> Floats:
        """The energy, in the order of `Terms`."""
        shared = self.energy.of_outliers()._replace(trajectory_exclusion=self._exclusion)
        return np.sum([shared, *(one.values for one in self.active.values())], axis=0)

    def holds(self, trajectory: Trajectory) -> bool:
        return self.active.get(self.labels[trajectory.members[0]]) is trajectory

    def replace(self, old: Sequence[Trajectory], new: Sequence[Trajectory]) -> bool:
        """Exchange active trajectories for hypotheses made of their detections and outliers, if it pays."""
        change = sum(one.cost for one in new) - sum(one.cost for one in old)
        if len(old) > 1 and len(new) > 1:
            change += self.energy.swap_margin
        if change > -_LEAST_GAIN and change - sum(map(self._exclusion_of, old)) > -_LEAST_GAIN:
            return False  # even with all their exclusion gone
        before = self._exclusion
        self._exchange(old, new)
        if change + self._exclusion - before < -_LEAST_GAIN:
            return True
        self._exchange(new, old)
        return False

    def activate(self, trajectory: Trajectory) -> None:
        """Activate a hypothesis made of outliers, whatever it costs."""
        self._exclusion += self._exclusion_of(trajectory)
        if not self._free:
            self._make_room()
        slot = self._free.pop()
        self.active[slot] = trajectory
        self.labels[trajectory.members] = slot
        self.paths[slot, trajectory.first : trajectory.last + 1] = trajectory.path
        self.spans[slot] = trajectory.first, trajectory.last + 1
        self.codes[slot] = trajectory.code

    def _exchange(self, old: Sequence[Trajectory], new: Sequence[Trajectory]) -> None:
        for trajectory in old:
            slot = int(self.labels[trajectory.members[0]])
            del self.active[slot]
            self.labels[trajectory.members] = OUTLIER
            self.spans[slot] = 0
            self._free.append(slot)
            self._exclusion -= self._exclusion_of(trajectory)
        for trajectory in new:
            self.activate(trajectory)

    def _exclusion_of(self, trajectory: Trajectory) -> float:
        weight = self.energy.params.trajectory_exclusion * self.energy.frame_weight * self.window.doubling
        own = self.labels[trajectory.members[0]]
        return weight * terms.trajectory_exclusion(
            trajectory.path, trajectory.first, self.paths, self.spans, own, self.codes, trajectory.code
        )

    def _make_room(self) -> None:
        count = len(self.spans)
        extra = max(16, count // 2)
        self.paths = np.concatenate([self.paths, np.zeros((extra, *self.paths.shape[1:]))])
        self.spans = np.concatenate([self.spans, np.zeros((extra, 2), np.int64)])
        self.codes = np.concatenate([self.codes, np.zeros(extra, np.int64)])
        self._free.extend(range(count + extra - 1, count - 1, -1))
