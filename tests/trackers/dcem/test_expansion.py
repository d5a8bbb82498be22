from itertools import combinations, product

import numpy as np
import pytest

from mottrack.trackers.dcem.expansion import LabellingEnergy, alpha_expansion, expand
from mottrack.trackers.dcem.solution import OUTLIER

ROWS, LABELS = 6, (OUTLIER, 0, 1, 2)


def random_case(seed, exclusion):
    """Two frames of three detections, with labels to start from. Some curves are out of some rows' reach."""
    rng = np.random.default_rng(seed)
    labels, costs = rng.choice(LABELS, ROWS), rng.normal(-1, 2, (ROWS, len(LABELS)))
    costs[(rng.random(costs.shape) < 0.2) & (np.arange(len(LABELS)) != labels[:, None])] = np.inf
    costs[:, OUTLIER] = 0
    pairs = [(0, 3), (1, 4), (2, 5), *combinations((0, 1, 2), 2), *combinations((3, 4, 5), 2)]
    return LabellingEnergy(costs, np.array(pairs), np.repeat([-1.5, exclusion], [3, 6])), labels


def least_after(energy, labels, alpha, moves):
    return min(energy.of(np.where(move, alpha, labels)) for move in moves)


def test_outliers_neither_attract_nor_exclude_each_other():
    energy = LabellingEnergy(np.tile([1.0, 0], (3, 1)), np.array([[0, 1], [1, 2]]), np.array([-0.25, 10]))
    values = [energy.of(np.array(labels)) for labels in ([-1, -1, -1], [0, 0, -1], [0, 0, 0])]
    assert values == [0, 1.75, 12.75]


@pytest.mark.parametrize("seed", range(15))
def test_a_move_without_exclusion_matches_brute_force(seed):
    energy, labels = random_case(seed, exclusion=0)
    for alpha in LABELS:
        best = least_after(energy, labels, alpha, product((False, True), repeat=ROWS))
        assert energy.of(expand(energy, labels, alpha)) == pytest.approx(best)


@pytest.mark.parametrize("exclusion", [0.5, 5.5])
@pytest.mark.parametrize("seed", range(15))
def test_a_move_with_exclusion_is_no_worse_than_staying_or_moving_one_detection(seed, exclusion):
    energy, labels = random_case(seed, exclusion)
    for alpha in LABELS:
        expanded = expand(energy, labels, alpha)
        assert set(expanded[expanded != labels]) <= {alpha}
        one_or_none = np.eye(ROWS + 1, ROWS, dtype=bool)
        assert energy.of(expanded) <= least_after(energy, labels, alpha, one_or_none) + 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_the_sweeps_end_where_no_move_pays(seed):
    energy, labels = random_case(seed, exclusion=2)
    found = alpha_expansion(energy, labels)
    assert energy.of(found) < energy.of(labels)
    assert min(energy.of(expand(energy, found, alpha)) for alpha in LABELS) == pytest.approx(energy.of(found))
