from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from mottrack.trackers.dcem import labelling, moves, neighbours
from mottrack.trackers.dcem.energy import Terms
from mottrack.trackers.dcem.labelling import best_labels, expanded_labels, relabel
from mottrack.trackers.dcem.minimise import minimise
from mottrack.trackers.dcem.solution import OUTLIER, Solution


def solution_of(energy, sets):
    solution = Solution(energy)
    for rows in sets:
        solution.activate(energy.trajectory(np.array(rows)))
    return solution


def sets_of(solution):
    return sorted(one.members.tolist() for one in solution.active.values())


def exact_labels(solution):
    """Eq. 3 as an integer program: a variable for each choice, and one for each pair of choices."""
    window, params = solution.window, solution.energy.params
    choices = [
        (row, slot)
        for slot, one in solution.active.items()
        for row in range(len(window))
        if one.first <= window.frames[row] <= one.last
    ]
    energy, (rows, slots) = solution.energy, np.transpose(choices)
    residuals = (window.states[rows] - solution.paths[slots, window.frames[rows]]) * energy.precision[rows]
    distances = np.sqrt((residuals**2).sum(axis=1) + 1)
    costs = list(energy.weights[rows] * (energy.data_weight * distances - params.outlier))
    limits = [
        ({k: 1 for k, choice in enumerate(choices) if choice[0] == row}, 1) for row in range(len(window))
    ]
    for (i, (a, slot)), (j, (b, other)) in combinations(enumerate(choices), 2):
        if slot == other and window.frames[a] == window.frames[b]:
            limits.append(({i: 1, j: 1, len(costs): -1}, 1))
            costs.append(params.detection_exclusion)
        elif slot == other and window.successors[a] == b:
            limits += [({len(costs): 1, i: -1}, 0), ({len(costs): 1, j: -1}, 0)]
            costs.append(-params.smoothness)
    matrix = [[factors.get(k, 0) for k in range(len(costs))] for factors, _ in limits]
    constraint = LinearConstraint(matrix, ub=[limit for _, limit in limits])
    taken = milp(
        costs, constraints=constraint, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    ).x
    labels = np.full(len(window), OUTLIER)
    for (row, slot), value in zip(choices, taken, strict=False):
        if value > 0.5:
            labels[row] = slot
    return labels


def scrambled(energy):
    """Curves through arbitrary detections, so that the labels start far from the best."""
    return solution_of(energy, [np.arange(start, len(energy.window), 3) for start in range(3)])


@pytest.mark.parametrize("exclusion", [0.5, 5.5])
@pytest.mark.parametrize("seed", range(8))
def test_labelling_matches_an_integer_program(make_energy, walkers, seed, exclusion):
    solution = scrambled(
        make_energy(walkers(seed, 3, 6, spread=15), detection_exclusion=exclusion, smoothness=0)
    )
    assert best_labels(solution).tolist() == exact_labels(solution).tolist()


def test_smoothness_rarely_keeps_a_label_from_the_optimum(make_energy, walkers):
    solutions = [scrambled(make_energy(walkers(seed, 3, 6, spread=15))) for seed in range(20)]
    assert np.concatenate([best_labels(one) == exact_labels(one) for one in solutions]).mean() > 0.98


@pytest.mark.parametrize(("exclusion", "agreement"), [(1e-6, 1.0), (0.5, 1.0), (5.5, 0.95)])
def test_expansion_comes_close_to_the_integer_program(make_energy, walkers, exclusion, agreement):
    # It is a local optimum: under strong exclusion, no one move lets two detections trade curves.
    energies = (make_energy(walkers(seed, 3, 6), detection_exclusion=exclusion) for seed in range(10))
    solutions = [scrambled(energy) for energy in energies]
    same = np.concatenate([expanded_labels(one) == exact_labels(one) for one in solutions])
    assert same.mean() >= agreement


def test_the_published_steps_lower_the_energy_and_find_the_targets(make_energy, monkeypatch):
    monkeypatch.delattr(labelling, "best_labels")
    boxes = [[[200 + 3 * t, 100, 30, 70], [380 - 3 * t, 300, 30, 70]] for t in range(20)]
    energy = make_energy(boxes, start="shortest-paths", labelling="expansion")
    right, left = list(range(0, 40, 2)), list(range(1, 40, 2))
    solution, trace = minimise(energy)
    assert np.diff([step.terms.sum() for step in trace]).max() < 1e-9
    assert sets_of(solution) == [right, left]

    solution = solution_of(energy, [right[:8] + right[12:], left])
    relabel(solution, [])
    assert sets_of(solution) == [right, left]


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_global_minimum_of_tiny_cases(make_energy, walkers, seed):
    energy = make_energy(walkers(seed, 2, 4, spread=80), trajectory_exclusion=0, label=20)

    @cache
    def least(rows):
        """Over every way to part these rows into trajectories and outliers."""
        if not rows:
            return 0.0
        first, *rest = rows
        groups = [(first, *more) for count in range(len(rows)) for more in combinations(rest, count)]
        options = [cost(group) + least(tuple(row for row in rest if row not in group)) for group in groups]
        return min(least(tuple(rest)), *options)

    cost = cache(lambda rows: energy.trajectory(np.array(rows)).cost)
    best = sum(energy.of_outliers()) + least(tuple(range(len(energy.window))))
    assert minimise(energy)[0].terms().sum() == pytest.approx(best)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("seed", range(3))
def test_the_energy_never_rises_and_the_trace_is_true(make_energy, walkers, seed, preset):
    energy = make_energy(walkers(seed, 6, 40), preset=preset)
    solution, trace = minimise(energy)
    totals = [step.terms.sum() for step in trace]
    assert np.diff(totals).max() < 1e-9
    assert totals[-1] < totals[0]
    assert trace[-1].terms == pytest.approx(solution_of(energy, sets_of(solution)).terms(), abs=1e-6)
    outliers = energy.weights[solution.labels == OUTLIER].sum()
    assert Terms(*trace[-1].terms).outlier == pytest.approx(energy.params.outlier * outliers, abs=1e-6)


def test_each_move_mends_its_own_kind_of_mistake(make_energy):
    # Two targets cross in the middle: even rows go right, and odd rows go left.
    energy = make_energy([[[200 + 6 * t, 200, 30, 70], [380 - 6 * t, 205, 30, 70]] for t in range(30)])
    right, left = list(range(0, 60, 2)), list(range(1, 60, 2))
    cases = [
        (moves.merge, [right[:12], right[16:]], [right[:12] + right[16:]]),
        (moves.grow, [right[5:10], left], [right, left]),
        (moves.shrink, [right[:-1] + left[-1:]], [right[:-1]]),
        (moves.split, [left[:8] + right[8:]], [left[:8], right[8:]]),
        (moves.swap_tails, [right[:14] + left[14:], left[:14] + right[14:]], [right, left]),
        (moves.remove, [right, left[5:6]], [right]),
    ]
    for move, before, after in cases:
        solution = solution_of(energy, before)
        move(solution, list(solution.active.values()))
        if move is moves.swap_tails:  # it cuts near the crossing, and labelling finds the frame
            relabel(solution, [])
        assert sets_of(solution) == after, move.__name__


@pytest.mark.parametrize("term", [{"appearance_weight": 4}, {"appearance_change": 3}])
def test_appearance_tells_a_turn_from_a_crossing(make_energy, term):
    rng = np.random.default_rng(0)
    offsets = 2.0 * np.abs(np.arange(60) - 29.5)
    boxes = [[[300 - offset, 200, 30, 70], [300 + offset, 200, 30, 70]] for offset in offsets]
    descriptions = np.eye(2, 8) + rng.normal(0, 0.02, (60, 2, 8))

    def ends_where_it_began(**params):
        blind = {"appearance_weight": 0, "appearance_change": 0}
        rows = sets_of(minimise(make_energy(boxes, descriptions, **blind | params))[0])[0]
        return (rows[0], rows[-1]) == (0, 118)

    assert not ends_where_it_began()
    assert ends_where_it_began(**term)


def test_a_hypothesis_that_returns_is_the_same(make_energy, walkers):
    energy, rows = make_energy(walkers(0, 1, 30)), np.arange(3, 20)
    first, other, again = (energy.trajectory(one) for one in (rows, rows[1:], rows.copy()))
    assert (again.first, again.last, again.terms) == (first.first, first.last, first.terms)
    assert again.path.tolist() == first.path.tolist()
    assert other.cost != first.cost


def test_embeddings_split_a_long_tracklet_in_the_middle(make_energy):
    boxes = [[[100 + 3 * t, 200, 30, 70]] for t in range(100)]
    descriptions = np.eye(2, 8).repeat(50, axis=0)[:, None] + np.random.default_rng(0).normal(
        0, 0.02, (100, 1, 8)
    )
    solution = solution_of(make_energy(boxes, descriptions, learn_appearance=False), [range(100)])
    moves.split(solution, list(solution.active.values()))
    assert [len(rows) for rows in sets_of(solution)] == pytest.approx([50, 50], abs=10)


def test_trades_join_slots_into_groups_but_outliers_do_not():
    old, new = np.array([[5, 7], [2, 0], [7, 1], [3, OUTLIER], [OUTLIER, 1], [4, 4], [OUTLIER, 6]]).T
    assert labelling._trading_groups(old, new) == [[0, 2], [1, 5, 7], [3], [6]]


def test_a_change_of_tails_jumps_by_the_distance_between_two_targets(make_energy):
    window = make_energy([[[100, 100, 40, 80], [160, 100, 40, 80]]] * 10).window
    left, right = np.arange(0, 20, 2), np.arange(1, 10, 2)
    leap = 1.5 / np.sqrt(1 + 0.1 / 0.4)  # box widths, in a tenth of a second
    jumps = neighbours._crossing_jumps(window, left, right, np.array([0, 3, 5]))
    assert jumps == pytest.approx([0, 2 * leap, leap])
