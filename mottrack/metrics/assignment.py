"""One-to-one matching: of boxes within each frame, and of whole identities."""

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.assignment import linear_sum_assignment
from mottrack.metrics.pairs import Pairs

_KEEP_BONUS = 1000  # TrackEval's weight on keeping a match, far above any sum of overlaps it could cost
_SMALL_TABLE = 250_000  # cells: solving this many takes less time than importing the sparse solver


def match_frames(
    truth_frames: Ints, result_frames: Ints, pairs: Pairs, weights: Floats, previous: Ints | None = None
) -> Bools:
    """Which pairs give the greatest summed weight in each frame, with no box used twice.

    `previous` gives for each pair the pair of the same two ids one step earlier, or -1; if that one was
    matched, the match is kept. A frame in which boxes compete goes to SciPy whole, empty rows included,
    because only then do ties fall as they do in TrackEval.
    """
    frames = truth_frames[pairs.truth]
    contested = np.unique(frames[_is_shared(pairs.truth) | _is_shared(pairs.result)])
    bounds = [
        np.searchsorted(column, contested, side).tolist()
        for column in (frames, truth_frames, result_frames)
        for side in ("left", "right")
    ]
    matched = np.append(np.ones(len(frames), bool), False)  # the last entry answers for a `previous` of -1
    for start, stop, first_row, end_row, first_column, end_column in zip(*bounds, strict=True):
        gains = weights[start:stop]
        if previous is not None:
            gains = gains + _KEEP_BONUS * matched[previous[start:stop]]
        rows, columns = pairs.truth[start:stop] - first_row, pairs.result[start:stop] - first_column
        costs = np.zeros((end_row - first_row, end_column - first_column))
        costs[rows, columns] = -gains
        chosen_rows, chosen_columns = linear_sum_assignment(costs)
        costs[chosen_rows, chosen_columns] = 1
        matched[start:stop] = costs[rows, columns] > 0
    return matched[:-1]


def match_identities(truth: Ints, result: Ints, weights: Ints) -> Bools:
    """Which of these distinct, weighted pairs of id indices give the greatest sum, with no id used twice.

    Sparse, because a tracker that never keeps an id makes as many ids as boxes.
    """
    if not (_is_shared(truth) | _is_shared(result)).any():
        return np.ones(len(weights), bool)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    row_count, column_count = truth.max() + 1, result.max() + 1
    spare = np.arange(row_count)  # a column of its own lets each truth id stay unmatched
    places = np.append(truth, spare), np.append(result, column_count + spare)
    graph = csr_array((np.append(weights + 1, np.ones(row_count)), places))
    _, partners = min_weight_full_bipartite_matching(graph, maximize=True)
    return partners[truth] == result


def greatest_sum(truth: Ints, result: Ints, weights: Ints) -> np.int64:
    """The summed weight of the pairs that `match_identities` chooses, which no tie can change."""
    shape = truth.max(initial=0) + 1, result.max(initial=0) + 1
    if shape[0] * shape[1] > _SMALL_TABLE:
        return weights[match_identities(truth, result, weights)].sum()
    table = np.zeros(shape, np.int64)
    table[truth, result] = weights
    return table[linear_sum_assignment(table, maximize=True)].sum()


def _is_shared(rows: Ints) -> Bools:
    return np.bincount(rows)[rows] > 1
