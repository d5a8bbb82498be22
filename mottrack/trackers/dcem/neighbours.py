"""What lies near a trajectory, and is therefore worth a hypothesis."""

from collections.abc import Iterator

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.trackers.dcem.energy import Trajectory
from mottrack.trackers.dcem.labelling import detection_gains
from mottrack.trackers.dcem.solution import OUTLIER, Solution
from mottrack.trackers.linking.spline import box_sizes, extrapolate

_REACH_SECONDS = 0.7  # how far an end is extrapolated, and from how long a stretch
_CUT_SECONDS = 0.4
_MEETING = 1.2  # box widths and heights; curves that wrongly rebound from each other round the corner
_MERGE_CANDIDATES = 3


def ends_and_starts(solution: Solution, fresh: set[Trajectory]) -> Iterator[tuple[Trajectory, Trajectory]]:
    """For each trajectory, the few that start soon after its end and nearest to where it was heading."""
    window = solution.window
    ordered = sorted(solution.active.values(), key=lambda one: one.first)
    firsts, starts = np.array([one.first for one in ordered]), np.array([one.path[0] for one in ordered])
    longest = round(solution.energy.params.gap_seconds * window.fps)
    for earlier in ordered:
        low, high = firsts.searchsorted([earlier.last + 1, earlier.last + longest + 2])
        if low == high:
            continue
        heading = extrapolate(
            earlier.path, firsts[low:high] - earlier.first, window.frames_in(_REACH_SECONDS)
        )
        offsets = starts[low:high] - heading
        travel = np.linalg.norm(heading - earlier.path[-1], axis=1)
        offsets[:, :2] /= box_sizes(earlier.path[-1]) + travel[:, None] / 2  # speed makes a heading vaguer
        misses, seconds = np.linalg.norm(offsets, axis=1), (firsts[low:high] - earlier.last) / window.fps
        order = np.argsort(misses + seconds)
        for index in order[misses[order] < 1 + 1.5 * seconds[order]][:_MERGE_CANDIDATES]:
            if earlier in fresh or ordered[low + index] in fresh:
                yield earlier, ordered[low + index]


def outliers_ahead(solution: Solution, trajectory: Trajectory, way: int) -> Ints:
    """The best outlier of each frame before the start (`way` -1) or after the end (1), nearest first."""
    window, energy = solution.window, solution.energy
    reach = window.frames_in(_REACH_SECONDS)
    low = trajectory.last + 1 if way > 0 else trajectory.first - reach
    rows = np.arange(window.starts[max(low, 0)], window.starts[min(low + reach, window.length)])
    rows = rows[solution.labels[rows] == OUTLIER]
    heading = extrapolate(trajectory.path, window.frames[rows] - trajectory.first, reach)
    gains = detection_gains(solution, rows, heading[:, None])[:, 0]
    fitting = gains > -0.4 * energy.params.outlier * energy.weights[rows]  # the refit will come closer
    rows = rows[fitting][np.argsort(-gains[fitting])]
    return rows[np.unique(window.frames[rows], return_index=True)[1]][::way]


def meetings(solution: Solution, fresh: list[Trajectory]) -> Iterator[tuple[Trajectory, Trajectory, Ints]]:
    """Pairs that come close, if extended a little, with the frames at which to cut them."""
    window = solution.window
    reach, stride = window.frames_in(_REACH_SECONDS), window.frames_in(_CUT_SECONDS)
    everyone = list(dict.fromkeys([*fresh, *solution.active.values()]))
    spans = np.clip([(one.first - reach, one.last + reach + 1) for one in everyone], 0, window.length)
    paths = np.full((len(everyone), window.length, 4), np.nan)
    for path, one, (low, high) in zip(paths, everyone, spans, strict=True):
        path[low:high] = extrapolate(one.path, np.arange(low, high) - one.first, reach)
    for index, one in enumerate(fresh):
        low, high = spans[index]
        others = np.flatnonzero((spans[:, 0] < high) & (spans[:, 1] > low) & (np.arange(len(spans)) > index))
        close = _close(paths[index, low:high], paths[others, low:high])
        for row in np.flatnonzero(close.any(axis=1)):
            other = everyone[others[row]]
            yield one, other, _cuts(one, other, low + np.flatnonzero(close[row]), stride)


def _close(path: Floats, others: Floats) -> Bools:
    across = (others[..., 0] - path[:, 0]) / np.exp(path[:, 2])
    down = (others[..., 1] - path[:, 1]) / np.exp(path[:, 3])
    return across**2 + down**2 + 2 * (others[..., 3] - path[:, 3]) ** 2 < _MEETING**2


def _cuts(a: Trajectory, b: Trajectory, close: Ints, stride: int) -> Ints:
    """Evenly spaced frames in which both are alive and close, and the ends that lie close to the other."""
    shared = close[(close > max(a.first, b.first)) & (close <= min(a.last, b.last))]
    ends = np.intersect1d([a.first, a.last + 1, b.first, b.last + 1], close)
    return np.union1d(shared[min(stride, len(shared)) // 2 :: stride], ends)
