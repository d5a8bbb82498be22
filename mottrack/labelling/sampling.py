"""Which frames to label."""

from collections.abc import Iterable

import numpy as np


def choose_frames(length: int, count: int, taken: Iterable[int] = ()) -> list[int]:
    """The frames to add to those `taken`, so that `count` of the clip's `length` lie as evenly as they can.

    The choice looks at no tracker: frames picked for their disagreements would be no fair sample of the clip.
    """
    fixed = sorted({int(frame) for frame in taken if 1 <= frame <= length})
    edges = np.array([0.5, *fixed, length + 0.5])
    widths, room = np.diff(edges), np.diff([0, *fixed, length + 1]) - 1
    # A frame stands for the half step on either side of it, so the clip's ends need only half a step.
    steps = np.ones(len(widths))
    steps[0] -= 0.5
    steps[-1] -= 0.5
    added = np.zeros(len(widths), int)
    for _ in range(min(count, length) - len(fixed)):
        added[np.argmax(np.where(added < room, widths / (steps + added + 0.5), 0))] += 1
    chosen = []
    for gap in np.flatnonzero(added):
        places = np.arange(1, added[gap] + 1) - (0.5 if gap == 0 else 0)
        chosen += np.ceil(edges[gap] + places * widths[gap] / (steps[gap] + added[gap]) - 0.5).tolist()
    return [int(frame) for frame in chosen]
