"""Which frames to label, and how well some frames cover a clip."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

USUAL_COUNT = 20
_PERIODS = np.arange(2, 11)[:, None]  # of a detector that runs on every Nth frame
_MOST_SHIFT = 15  # frames; enough to reach every phase of those periods


def choose_frames(length: int, count: int, taken: Iterable[int] = ()) -> list[int]:
    """The frames to add to those `taken`, so that `count` of the clip's `length` are spread over it.

    The choice looks at no tracker: frames picked for their disagreements would be no fair sample of the clip.
    A strictly even choice might show only frames with detections, or only those between, so each frame may
    move by a quarter of a step to a phase that the others lack.
    """
    fixed = sorted({int(frame) for frame in taken if 1 <= frame <= length})
    phases = np.zeros((len(_PERIODS), _PERIODS.max()))
    rows = np.arange(len(_PERIODS))[:, None]
    np.add.at(phases, (rows, np.array(fixed, int) % _PERIODS), 1)
    chosen = []
    for even, step in _even_frames(length, min(count, length), fixed):
        reach = min(int((step - 1) / 4), _MOST_SHIFT)
        near = even + np.array(sorted(range(-reach, reach + 1), key=abs))
        frame = near[phases[rows, near % _PERIODS].sum(axis=0).argmin()]
        phases[rows, frame % _PERIODS] += 1
        chosen.append(int(frame))
    return chosen


def effective_count(frames: Sequence[int], length: int) -> float:
    """How many evenly spread frames these are worth (Kish), if each stands for the frames nearest to it."""
    borders = np.concatenate([[0.5], np.convolve(frames, [0.5, 0.5])[1:-1], [length + 0.5]])
    return float(length**2 / (np.diff(borders) ** 2).sum())


def _even_frames(length: int, count: int, fixed: list[int]) -> Iterator[tuple[int, float]]:
    """Frames that divide the gaps between the fixed ones evenly, each with the step in its gap."""
    edges = np.array([0.5, *fixed, length + 0.5])
    widths, room = np.diff(edges), np.diff([0, *fixed, length + 1]) - 1
    # A frame stands for half a step on either side of it, so the clip's ends need only half a step.
    steps = np.ones(len(widths))
    steps[0] -= 0.5
    steps[-1] -= 0.5
    added = np.zeros(len(widths), int)
    for _ in range(count - len(fixed)):
        added[np.argmax(np.where(added < room, widths / (steps + added + 0.5), 0))] += 1
    for gap in np.flatnonzero(added):
        step = widths[gap] / (steps[gap] + added[gap])
        for place in np.arange(added[gap]) + (1 if gap else 0.5):
            yield int(np.ceil(edges[gap] + place * step - 0.5)), step
