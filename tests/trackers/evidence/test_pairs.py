import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from mottrack.core.boxes import intersection
from mottrack.trackers.evidence.pairs import PAIR, assign, touching_pairs


@pytest.mark.parametrize(
    ("field", "largest"),
    [((900, 900), 40), ((9000, 30), 40), ((50, 50), 40), ((0, 0), 9), ((900, 900), 2000)],
)
def test_the_grid_finds_the_pairs_that_a_table_of_all_does(field, largest):
    rng = np.random.default_rng(0)
    boxes, others = (
        np.column_stack([rng.random((count, 2)) * field - 20, rng.uniform(1, 40, (count, 2))])
        for count in (90, 300)
    )
    boxes[0, 2:] = others[0, 2:] = largest
    pairs, found = touching_pairs(boxes, others), np.zeros((90, 300))
    np.add.at(found, (pairs["row"], pairs["column"]), pairs["shared"])
    assert found == pytest.approx(intersection(boxes[:, None], others))
    assert (np.diff(pairs["row"]) >= 0).all()


def test_a_gate_of_any_size_finds_the_points_in_it():
    points = np.array([[10.0 * k, 5, 0, 0] for k in range(20)])
    gates = np.array([[15, 0, 10, 9], [-1e300, -1e300, 2e300, 2e300], [1e300, 0, 9, 9]])
    assert np.bincount(touching_pairs(gates, points)["row"], minlength=3).tolist() == [1, 20, 0]
    assert not len(touching_pairs(gates, points[:0]))


@pytest.mark.parametrize("density", [0.05, 0.3, 1])
def test_the_sparse_assignment_gains_as_much_as_the_hungarian_method(density):
    rng = np.random.default_rng(0)
    for trial in range(100):
        table = rng.normal(1, 2, rng.integers(1, 25, 2)).round(trial % 3)  # with ties
        table *= rng.random(table.shape) < density
        pairs = np.zeros(np.count_nonzero(table), PAIR)
        pairs["row"], pairs["column"] = table.nonzero()
        columns = assign(pairs, table[table != 0], *table.shape)
        gains, best = table[columns >= 0, columns[columns >= 0]], np.maximum(table, 0)
        assert len(set(columns[columns >= 0])) == len(gains)
        assert (gains > 0).all()
        assert gains.sum() == pytest.approx(best[linear_sum_assignment(best, maximize=True)].sum())
