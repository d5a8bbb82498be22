"""What it costs a trajectory to change its class. Not in the paper.

A detector that takes a car for a truck gives one box or the other. A rider and a bicycle have a box each,
side by side. So the footage shows which classes are confused, and between those a change is nearly free.
"""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import iou_matrix
from mottrack.core.classes import NO_CLASS
from mottrack.core.kernels import kernel
from mottrack.trackers.dcem.window import TemporalWindow, successors_of
from mottrack.trackers.evidence.context import DOUBLE_IOU

_TOUCHING_IOU = 0.2
_MOST_RUNS = 6.0  # across so long a gap, a change costs about as much as a new trajectory with its two ends


class ClassChanges:
    """`codes` number the window's classes from 0, and `costs` is a table of them, from 0 to `weight`."""

    def __init__(self, window: TemporalWindow, weights: Floats, weight: float) -> None:
        self._window, self._weights = window, weights
        classes, self.codes = np.unique(window.seen.classes, return_inverse=True)
        self.costs = np.zeros((len(classes), len(classes)))
        if len(classes) > 1:
            named = classes != NO_CLASS
            self.costs = weight * self._distinctness() * np.outer(named, named)
            np.fill_diagonal(self.costs, 0)

    def of(self, members: Ints) -> tuple[int, float]:
        """The code that these detections vote for, and the cost of their changes."""
        if len(self.costs) == 1:
            return 0, 0.0
        window = self._window
        return _vote_and_cost(members, self.codes, window.frames, window.stride, self._weights, self.costs)

    def _distinctness(self) -> Floats:
        """For each two classes, how often they touch, as a share of that and of their confusions."""
        window, codes, seen = self._window, self.codes, self._window.seen
        beside = np.zeros((len(window), len(self.costs)), bool)
        for rows in seen.by_frame():
            overlaps = iou_matrix(seen.boxes[rows], seen.boxes[rows])
            own, other = np.nonzero((overlaps > _TOUCHING_IOU) & (overlaps <= DOUBLE_IOU))
            beside[rows.start + own, codes[rows.start + other]] = True
        touches, confusions = np.zeros((2, *self.costs.shape))
        np.add.at(touches, codes, beside * window.confidence[:, None])
        following = np.where(window.forward > 0, successors_of(window.forward), window.successors)
        earlier = np.flatnonzero(
            (following >= 0) & (window.frames[following] - window.frames <= window.stride)
        )
        later = following[earlier]
        alone = ~beside[earlier, codes[later]] & ~beside[later, codes[earlier]]
        np.add.at(confusions, (codes[earlier], codes[later]), alone * window.confidence[later])
        touches = 1 + np.minimum(touches, touches.T)  # without evidence, classes are distinct
        return touches / (touches + 2 * (confusions + confusions.T))


@kernel
def _vote_and_cost(
    members: Ints, codes: Ints, frames: Ints, stride: int, weights: Floats, costs: Floats
) -> tuple[int, float]:
    votes, total = np.zeros(len(costs)), 0.0
    for k in range(len(members)):
        before, row = members[max(k - 1, 0)], members[k]
        votes[codes[row]] += weights[row]
        runs = min(max((frames[row] - frames[before]) / stride, 1.0), _MOST_RUNS)
        total += costs[codes[before], codes[row]] * min(weights[before], weights[row]) * runs
    return int(votes.argmax()), total
