"""What lies near a trajectory, and is therefore worth a hypothesis."""

from collections.abc import Iterator

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import box_sizes
from mottrack.trackers.dcem.energy import Trajectory
from mottrack.trackers.dcem.labelling import detection_gains
from mottrack.trackers.dcem.solution import OUTLIER, Solution
from mottrack.trackers.dcem.terms import extent
from mottrack.trackers.dcem.window import TemporalWindow
from mottrack.trackers.evidence.pairs import touching_pairs

_REACH_SECONDS = 0.7  # how far an end is extrapolated, and from how long a stretch
_CUT_SECONDS = 0.4
_MEETING = 1.2  # box widths and heights; curves that wrongly rebound from each other round the corner
_MERGE_CANDIDATES = 3
_NO_ROW = np.array([-1])
# In box sides, among exact boxes and among noisy ones. No gain in embeddings or motion would pay for more.
_LONGEST_JUMPS = 0.35, 0.6


def ends_and_starts(solution: Solution, fresh: set[Trajectory]) -> Iterator[tuple[Trajectory, Trajectory]]:
    """For each trajectory, the few that start soon after its end and nearest to where it was heading."""
    window = solution.window
    ordered = sorted(solution.active.values(), key=lambda one: one.first)
    firsts, starts = np.array([one.ticks[0] for one in ordered]), np.array([one.path[0] for one in ordered])
    longest = round(solution.energy.params.gap_seconds * window.fps) + window.stride - 1
    for earlier in ordered:
        low, high = firsts.searchsorted([earlier.ticks[-1], earlier.ticks[-1] + longest + 1], "right")
        if low == high:
            continue
        heading = earlier.heading(firsts[low:high], window.frames_in(_REACH_SECONDS))
        offsets = starts[low:high] - heading
        travel = np.linalg.norm(heading - earlier.path[-1], axis=1)
        offsets[:, :2] /= box_sizes(earlier.path[-1]) + travel[:, None] / 2  # speed makes a heading vaguer
        misses, seconds = np.linalg.norm(offsets, axis=1), (firsts[low:high] - earlier.ticks[-1]) / window.fps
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
    heading = trajectory.heading(window.ticks[window.frames[rows]], reach)
    gains = detection_gains(energy, rows, heading, trajectory.code)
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
    extents = np.empty((len(everyone), 4))
    for index, (one, (low, high)) in enumerate(zip(everyone, spans, strict=True)):
        paths[index, low:high] = one.heading(window.ticks[low:high], reach)
        extents[index] = extent(paths[index, low:high], 0.0, 0.0)
    for index, one in enumerate(fresh):
        low, high = spans[index]
        near = np.sort(touching_pairs(extent(paths[index, low:high], _MEETING, _MEETING), extents)["column"])
        others = near[(near > index) & (spans[near, 0] < high) & (spans[near, 1] > low)]
        close = _close(paths[index, low:high], paths[others, low:high])
        for row in np.flatnonzero(close.any(axis=1)):
            other = everyone[others[row]]
            yield one, other, _cuts(window, one, other, low + np.flatnonzero(close[row]), stride)


def _close(path: Floats, others: Floats) -> Bools:
    across = (others[..., 0] - path[:, 0]) / np.exp(path[:, 2])
    down = (others[..., 1] - path[:, 1]) / np.exp(path[:, 3])
    return across**2 + down**2 + 2 * (others[..., 3] - path[:, 3]) ** 2 < _MEETING**2


def _cuts(window: TemporalWindow, a: Trajectory, b: Trajectory, close: Ints, stride: int) -> Ints:
    """The frames where a change of tails jumps little: the best, half a `stride` apart, and the ends."""
    jumps = _crossing_jumps(window, a.members, b.members, close)
    longest = _LONGEST_JUMPS[0] + window.motion.noisiness * (_LONGEST_JUMPS[1] - _LONGEST_JUMPS[0])
    short = close[np.argsort(jumps)[: np.count_nonzero(jumps < longest)]].tolist()
    both_start, one_ends = max(a.first, b.first), min(a.last, b.last)
    cuts: list[int] = []
    for frame in short:
        if both_start < frame <= one_ends and all(abs(frame - cut) >= stride / 2 for cut in cuts):
            cuts.append(frame)
    ends = {a.first, a.last + 1, b.first, b.last + 1}.intersection(short)
    return np.array(sorted({*cuts, *ends}), np.int64)


def _crossing_jumps(window: TemporalWindow, a: Ints, b: Ints, cuts: Ints) -> Floats:
    """How much farther the two would leap, in box sides, if they changed tails before each frame.

    A leap counts less the more time it takes, and nothing where its head or its tail is missing.
    """
    rows, firsts = np.concatenate([_NO_ROW, a, _NO_ROW, b, _NO_ROW]), window.starts[cuts]
    places = np.array([a.searchsorted(firsts), b.searchsorted(firsts) + len(a) + 1])
    heads, tails = rows[places][:, None], rows[places + 1]  # they broadcast to head × tail × cut
    before, after = window.states.take(heads, axis=0), window.states.take(tails, axis=0)
    steps = after - before
    steps[..., :2] /= np.exp((before + after)[..., 2:] / 2)
    ticks = window.ticks[window.frames[tails]] - window.ticks[window.frames[heads]]
    squared = np.einsum("htcp,htcp->htc", steps, steps) / (1 + np.abs(ticks) / (_CUT_SECONDS * window.fps))
    leaps = np.sqrt(squared) * (np.minimum(heads, tails) >= 0)
    return (leaps[0, 1] + leaps[1, 0]) - (leaps[0, 0] + leaps[1, 1])
