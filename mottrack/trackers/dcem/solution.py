"""The active trajectories and the labelling, which change only when the energy falls."""

from collections.abc import Sequence

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.dcem import terms
from mottrack.trackers.dcem.energy import Energy, Trajectory
from mottrack.trackers.evidence.pairs import touching_pairs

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
        self._extents = np.zeros((0, 4))
        self._free: list[int] = []
        self._exclusion = 0.0
        self._shares: dict[Trajectory, float] = {}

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
        if change > -_LEAST_GAIN and change - self.exclusion_share(old) > -_LEAST_GAIN:
            return False  # even with all their exclusion gone
        exclusion = 0.0
        for trajectory in old:
            is_first = trajectory is old[0]
            exclusion -= self.exclusion_share([trajectory]) if is_first else self._exclusion_of(trajectory)
            self._remove(trajectory)
        for trajectory in new:
            exclusion += self._exclusion_of(trajectory)
            self._insert(trajectory)
        if change + exclusion < -_LEAST_GAIN:
            self._exclusion += exclusion
            self._shares.clear()
            return True
        for trajectory in new:
            self._remove(trajectory)
        for trajectory in old:
            self._insert(trajectory)
        return False

    def activate(self, trajectory: Trajectory) -> None:
        """Activate a hypothesis made of outliers, whatever it costs."""
        self._exclusion += self._exclusion_of(trajectory)
        self._shares.clear()
        self._insert(trajectory)

    def exclusion_share(self, active: Sequence[Trajectory]) -> float:
        """The most exclusion that removing these trajectories can save."""
        for one in active:
            if one not in self._shares:
                self._shares[one] = self._exclusion_of(one)
        return sum(self._shares[one] for one in active)

    def _insert(self, trajectory: Trajectory) -> None:
        if not self._free:
            self._make_room()
        slot = self._free.pop()
        self.active[slot] = trajectory
        self.labels[trajectory.members] = slot
        self.paths[slot, trajectory.first : trajectory.last + 1] = trajectory.path
        self.spans[slot] = trajectory.first, trajectory.last + 1
        self.codes[slot], self._extents[slot] = trajectory.code, terms.extent(trajectory.path, 0.0, 0.0)

    def _remove(self, trajectory: Trajectory) -> None:
        slot = int(self.labels[trajectory.members[0]])
        del self.active[slot]
        self.labels[trajectory.members] = OUTLIER
        self.spans[slot] = 0
        self._free.append(slot)

    def _exclusion_of(self, trajectory: Trajectory) -> float:
        weight = self.energy.params.trajectory_exclusion * self.energy.frame_weight * self.window.doubling
        near = touching_pairs(terms.extent(trajectory.path, *terms.EXCLUSION_REACH), self._extents)["column"]
        others = near[near != self.labels[trajectory.members[0]]]
        return weight * terms.trajectory_exclusion(
            trajectory.path, trajectory.first, self.paths, self.spans, others, self.codes, trajectory.code
        )

    def _make_room(self) -> None:
        count = len(self.spans)
        extra = max(16, count // 2)
        self.paths = np.concatenate([self.paths, np.zeros((extra, *self.paths.shape[1:]))])
        self.spans = np.concatenate([self.spans, np.zeros((extra, 2), np.int64)])
        self.codes = np.concatenate([self.codes, np.zeros(extra, np.int64)])
        self._extents = np.concatenate([self._extents, np.zeros((extra, 4))])
        self._free.extend(range(count + extra - 1, count - 1, -1))
