"""Short, safe runs of boxes, from which the scene is learnt.

A link needs no motion model, only that no other comes into question. So what is learnt from the links does
not merely confirm what was assumed.
"""

import math

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import kernel
from mottrack.trackers.evidence.camera import CommonShift, follow_camera

HISTORY = 33  # states that are kept of each tracklet
CONFIDENT = 0.7  # a level or a confidence
STEADY_STEP = 0.45  # box widths and heights; two boxes that far apart have an IoU of 0.4
UNLINKED = 9.0  # the step of a box that starts a tracklet

_RIVAL_RATIO = 1.6  # every other candidate must be this many times farther
_BLUR = 0.05  # distances below this cannot be told apart
_WIDTH_WEIGHT, _LEVEL_WEIGHT = 0.5, 0.25  # of squared differences; widths swing with limbs
_SPEED_SLACK = 0.66  # a fast target's heading is vaguer by this share of its step
_LONGEST_LEAP = 5.0
_LEAP_WIDTH, _LEAP_HEIGHT = 0.3, 0.2  # the most that a box may change, in logarithms, as it leaps
_VELOCITY_SECONDS = 0.15


class Tracklets:
    """After `extend`, each array has a row for each box of that run of the detector.

    `paths` holds each tracklet's latest states, newest first, with the camera's motion taken out.
    """

    def __init__(self) -> None:
        self.ids, self.ages = np.empty(0, np.int64), np.empty(0, np.int64)
        self.previous = np.empty(0, np.int64)  # the row of the run before, or -1
        self.steps = np.empty(0)
        self.steady = np.empty(0, bool)  # both of the last two steps were short
        self.levels = np.empty(0)
        self.paths = np.empty((0, HISTORY, 4))
        self._states = np.empty((0, 6))  # with the velocity, in pixels a second
        self._count = 0

    def follow_camera(self, camera: Floats) -> None:
        """Carry the boxes along with the picture."""
        follow_camera(self._states, camera)

    def forget(self) -> None:
        """Let every tracklet end."""
        self.levels = np.full(len(self.levels), -1.0)

    def extend(self, states: Floats, levels: Floats, seconds: float, shift: CommonShift | None) -> None:
        """Link the next boxes to the last; one of level -1 stays alone.

        With `shift`, their common motion is taken for the camera's.
        """
        previous, steps, moves = self._pair(
            states, levels, seconds, shift.expected(seconds) if shift else 0.0
        )
        if shift is not None:
            known = np.flatnonzero((previous >= 0) & (levels > CONFIDENT))
            known = known[self.ages[previous[known]] > 0]
            sizes = np.exp((states[known, 2] + states[known, 3]) / 2)
            if shift.update(moves[known], sizes, seconds):
                previous, steps, _ = self._pair(states, levels, seconds, shift.pixels)
            self._states[:, :2] += shift.pixels

        count = len(states)
        ids, ages, steady = np.empty(count, np.int64), np.zeros(count, np.int64), np.zeros(count, bool)
        moving, paths = np.zeros((count, 6)), np.empty((count, HISTORY, 4))
        moving[:, :4] = states
        before = self._states, self.paths, self.ids, self.ages, self.steps
        self._count = _carry_on(
            previous, steps, seconds, self._count, before, (moving, paths, ids, ages, steady)
        )
        self._states, self.paths, self.ids, self.ages, self.steady = moving, paths, ids, ages, steady
        self.previous, self.steps, self.levels = previous, steps, levels

    def _pair(
        self, states: Floats, levels: Floats, seconds: float, shift: Floats | float
    ) -> tuple[Ints, Floats, Floats]:
        """Each box's predecessor, its step, and its offset in pixels from where it was expected."""
        expected = self._states.copy()
        expected[:, 4:] *= seconds
        expected[:, :2] += expected[:, 4:] + shift
        previous, steps, moves = (
            np.full(len(states), -1),
            np.full(len(states), UNLINKED),
            states[:, :2].copy(),
        )
        _link(states, levels, expected, self.levels, self.ages, previous, steps, moves)
        return previous, steps, moves


@kernel
def _link(
    states: Floats,
    levels: Floats,
    expected: Floats,
    old_levels: Floats,
    old_ages: Ints,
    previous: Ints,
    steps: Floats,
    moves: Floats,
) -> None:
    """Mutual nearest neighbours without a rival. Confident boxes of one size may leap."""
    nearest, runner_up = np.full(len(expected), np.inf), np.full(len(expected), np.inf)
    for i in range(len(states)):
        width, height = math.exp(states[i, 2]), math.exp(states[i, 3])
        best, second = np.inf, np.inf
        for j in range(len(expected)):
            if levels[i] < 0 or old_levels[j] < 0:
                continue
            squared = (
                ((states[i, 0] - expected[j, 0]) / width) ** 2
                + ((states[i, 1] - expected[j, 1]) / height) ** 2
                + _WIDTH_WEIGHT * (states[i, 2] - expected[j, 2]) ** 2
                + (states[i, 3] - expected[j, 3]) ** 2
                + _LEVEL_WEIGHT * (levels[i] - old_levels[j]) ** 2
                + _BLUR**2
            )
            runner_up[j], nearest[j] = min(runner_up[j], max(squared, nearest[j])), min(nearest[j], squared)
            second = min(second, max(squared, best))
            if squared < best:
                best, previous[i] = squared, j
        steps[i] = best
        if second < _RIVAL_RATIO**2 * best:
            previous[i] = -1
    for i in range(len(states)):
        j, squared = previous[i], steps[i]
        previous[i], steps[i] = -1, UNLINKED
        if j < 0 or squared > nearest[j] or runner_up[j] < _RIVAL_RATIO**2 * squared:
            continue
        speed = math.hypot(
            expected[j, 4] / math.exp(expected[j, 2]), expected[j, 5] / math.exp(expected[j, 3])
        )
        step = math.sqrt(squared) / (1 + _SPEED_SLACK * speed)
        leaps = (
            min(levels[i], old_levels[j]) > CONFIDENT
            and abs(states[i, 2] - expected[j, 2]) < _LEAP_WIDTH
            and abs(states[i, 3] - expected[j, 3]) < _LEAP_HEIGHT
            and step < (1.0 if old_ages[j] else _LONGEST_LEAP)
        )
        if step < STEADY_STEP or leaps:
            previous[i], steps[i] = j, step
            moves[i, 0] -= expected[j, 0]
            moves[i, 1] -= expected[j, 1]


@kernel
def _carry_on(previous: Ints, steps: Floats, seconds: float, count: int, before: tuple, now: tuple) -> int:
    """Fill the arrays of `now` from those of each box's predecessor. Returns how many tracklets there are."""
    old_states, old_paths, old_ids, old_ages, old_steps = before
    states, paths, ids, ages, steady = now
    for i in range(len(previous)):
        j = previous[i]
        if j < 0:
            count += 1
            ids[i] = count
            for part in range(4):
                paths[i, 0, part] = states[i, part]
            continue
        ids[i], ages[i] = old_ids[j], old_ages[j] + 1
        steady[i] = steps[i] < STEADY_STEP and old_steps[j] < STEADY_STEP
        rate = max(1 / ages[i], 1 - math.exp(-seconds / _VELOCITY_SECONDS))
        for part in range(4):
            change = states[i, part] - old_states[j, part]
            paths[i, 0, part] = old_paths[j, 0, part] + change
            for back in range(1, min(ages[i] + 1, HISTORY)):
                paths[i, back, part] = old_paths[j, back - 1, part]
            if part < 2:
                states[i, 4 + part] = (1 - rate) * old_states[j, 4 + part] + rate * change / seconds
    return count
