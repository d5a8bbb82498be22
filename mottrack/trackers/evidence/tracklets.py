"""Short, safe runs of boxes, from which the scene is learnt.

A link needs no motion model, only that no other comes into question. So what is learnt from the links does
not merely confirm what was assumed.
"""

import math

import numpy as np

from mottrack.core.arrays import Bools, Floats, Records, record_type
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.trackers.evidence.camera import CommonShift, follow_camera
from mottrack.trackers.evidence.pairs import touching_pairs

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
_NO_SHIFT = np.zeros(2)

# The latest box of a tracklet. `previous` is the row of the box before it, or -1, and `step` how far it lies
# from where that was heading. It is `steady` if the last two steps were both short. With a `level` of -1 it
# is never linked.
_HEAD = record_type(
    id=np.int64, age=np.int64, previous=np.int64, step=np.float64, steady=np.bool_, level=np.float64
)


class Tracklets:
    """After `extend`, `heads` and `paths` have a row for each box of that run of the detector.

    `paths` holds each tracklet's latest states, newest first, with the camera's motion taken out.
    """

    def __init__(self) -> None:
        self.heads = np.empty(0, _HEAD)
        self.paths = np.empty((0, HISTORY, 4))
        self._states = np.empty((0, 6))  # with the velocity, in pixels a second
        self._count = 0

    def follow_camera(self, camera: Floats) -> None:
        """Carry the boxes along with the picture."""
        follow_camera(self._states, camera)

    def forget(self) -> None:
        """Let every tracklet end."""
        self.heads["level"] = -1.0

    def extend(
        self, states: Floats, levels: Floats, alone: Bools, seconds: float, shift: CommonShift | None
    ) -> None:
        """Link the next boxes to the last, except those that stay `alone`.

        With `shift`, their common motion is taken for the camera's.
        """
        heads = np.empty(len(states), _HEAD)
        _start(heads, levels, alone)
        if shift is not None:
            shift.fade(seconds)
        pixels = _NO_SHIFT if shift is None else shift.pixels
        expected = self._link(states, heads, seconds, pixels)
        if shift is not None and shift.update(*_sure_moves(states, heads, expected, self.heads), seconds):
            self._link(states, heads, seconds, pixels)

        moving, paths = np.zeros((len(states), 6)), np.empty((len(states), HISTORY, 4))
        self._count = _name(heads, self.heads, self._count)
        _carry_on(heads, states, moving, paths, self._states, self.paths, seconds, pixels)
        self.heads, self._states, self.paths = heads, moving, paths

    def _link(self, states: Floats, heads: Records, seconds: float, shift: Floats) -> Floats:
        """Set `previous` and `step`. Returns the states that were expected, with their travel in pixels."""
        expected, places = self._states.copy(), np.zeros((len(self._states), 4))
        surroundings = _expect(states, expected, self.heads, seconds, shift, places)
        _link(states, heads, expected, self.heads, touching_pairs(surroundings, places))
        return expected


@kernel
def _start(heads: Records, levels: Floats, alone: Bools) -> None:
    for i, head in enumerate(heads):
        head.level = -1.0 if alone[i] else levels[i]


@inner_kernel
def _slack(expected: Floats, j: int) -> float:
    """What a distance from this heading is divided by, to give the step."""
    across, down = expected[j, 4] / math.exp(expected[j, 2]), expected[j, 5] / math.exp(expected[j, 3])
    return 1 + _SPEED_SLACK * math.hypot(across, down)


@inner_kernel
def _longest_step(heads: Records, j: int) -> float:
    return STEADY_STEP if heads[j].level <= CONFIDENT else 1.0 if heads[j].age else _LONGEST_LEAP


@kernel
def _expect(
    states: Floats, expected: Floats, old: Records, seconds: float, shift: Floats, places: Floats
) -> Floats:
    """Move the old states on, and copy their centres to `places`.

    Returns a box around each new state, beyond which it has neither a link nor a rival.
    """
    reach = 0.0
    for j in range(len(expected)):
        for axis in range(2):
            expected[j, 4 + axis] *= seconds
            expected[j, axis] += expected[j, 4 + axis] + shift[axis]
            places[j, axis] = expected[j, axis]
        reach = max(reach, _RIVAL_RATIO * (_longest_step(old, j) * _slack(expected, j)))
    boxes = np.zeros((len(states), 4))
    for i in range(len(states)):
        for axis in range(2):
            half = reach * math.exp(states[i, 2 + axis])
            boxes[i, axis], boxes[i, 2 + axis] = states[i, axis] - half, 2 * half
    return boxes


@kernel
def _link(states: Floats, heads: Records, expected: Floats, old: Records, pairs: Records) -> None:
    """Mutual nearest neighbours without a rival. Confident boxes of one size may leap."""
    # The two least squared distances of each box, and of each expected one.
    of_new, of_old = np.full((len(heads), 2), np.inf), np.full((len(old), 2), np.inf)
    row, width, height = -1, 1.0, 1.0
    for pair in pairs:
        i, j = pair.row, pair.column
        if heads[i].level < 0 or old[j].level < 0:
            continue
        if i != row:
            row, width, height = i, math.exp(states[i, 2]), math.exp(states[i, 3])
        squared = (
            ((states[i, 0] - expected[j, 0]) / width) ** 2
            + ((states[i, 1] - expected[j, 1]) / height) ** 2
            + _WIDTH_WEIGHT * (states[i, 2] - expected[j, 2]) ** 2
            + (states[i, 3] - expected[j, 3]) ** 2
            + _LEVEL_WEIGHT * (heads[i].level - old[j].level) ** 2
            + _BLUR**2
        )
        if squared < of_new[i, 0]:
            heads[i].previous = j
        of_new[i, 0], of_new[i, 1] = min(of_new[i, 0], squared), min(of_new[i, 1], max(of_new[i, 0], squared))
        of_old[j, 0], of_old[j, 1] = min(of_old[j, 0], squared), min(of_old[j, 1], max(of_old[j, 0], squared))
    for i, head in enumerate(heads):
        j, squared = head.previous, of_new[i, 0]
        head.previous, head.step = -1, UNLINKED
        if squared == np.inf or squared > of_old[j, 0]:
            continue
        step = math.sqrt(squared) / _slack(expected, j)
        may_leap = (
            head.level > CONFIDENT
            and abs(states[i, 2] - expected[j, 2]) < _LEAP_WIDTH
            and abs(states[i, 3] - expected[j, 3]) < _LEAP_HEIGHT
        )
        has_rival = min(of_new[i, 1], of_old[j, 1]) < _RIVAL_RATIO**2 * squared
        if not has_rival and step < (_longest_step(old, j) if may_leap else STEADY_STEP):
            head.previous, head.step = j, step


@kernel
def _sure_moves(states: Floats, heads: Records, expected: Floats, old: Records) -> tuple[Floats, Floats]:
    """Of the confident boxes that had a heading, their offsets from it and their sizes, in pixels."""
    moves, sizes, count = np.zeros((len(heads), 2)), np.zeros(len(heads)), 0
    for i, head in enumerate(heads):
        if head.previous >= 0 and head.level > CONFIDENT and old[head.previous].age > 0:
            for axis in range(2):
                moves[count, axis] = states[i, axis] - expected[head.previous, axis]
            sizes[count] = math.exp((states[i, 2] + states[i, 3]) / 2)
            count += 1
    return moves[:count], sizes[:count]


@kernel
def _name(heads: Records, old: Records, count: int) -> int:
    """Give each box the tracklet of its predecessor, or a new one. Returns how many there have been."""
    for head in heads:
        if head.previous < 0:
            count += 1
            head.id, head.age, head.steady = count, 0, False
        else:
            before = old[head.previous]
            head.id, head.age = before.id, before.age + 1
            head.steady = head.step < STEADY_STEP and before.step < STEADY_STEP
    return count


@kernel
def _carry_on(
    heads: Records,
    states: Floats,
    moving: Floats,
    paths: Floats,
    old_states: Floats,
    old_paths: Floats,
    seconds: float,
    shift: Floats,
) -> None:
    """Fill in the states with their velocities, and the paths, from those of each box's predecessor."""
    least_rate = 1 - math.exp(-seconds / _VELOCITY_SECONDS)
    for i, head in enumerate(heads):
        j = head.previous
        for part in range(4):
            moving[i, part] = states[i, part]
            if j < 0:
                paths[i, 0, part] = states[i, part]
                continue
            change = states[i, part] - (old_states[j, part] + (shift[part] if part < 2 else 0.0))
            paths[i, 0, part] = old_paths[j, 0, part] + change
            if part < 2:
                rate = max(1 / head.age, least_rate)
                moving[i, 4 + part] = (1 - rate) * old_states[j, 4 + part] + rate * change / seconds
        for back in range(min(head.age, HISTORY - 1)):
            for part in range(4):
                paths[i, back + 1, part] = old_paths[j, back, part]
