import math

import numpy as np
import pytest

from mottrack.trackers.dcem import terms

ONES = np.ones(4)


def test_data_is_the_rounded_distance_times_confidence():
    states, path = np.array([[3.0, 4, 0, 0], [0, 0, 0, 0]]), np.zeros((3, 4))
    cost = terms.data(np.arange(2), np.array([5, 7]), states, np.ones((2, 4)), np.array([0.5, 1]), path)
    assert cost == pytest.approx(0.5 * math.sqrt(26) + 1)


@pytest.mark.parametrize("seed", range(5))
def test_pair_counts_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    frames, successors = np.sort(rng.integers(0, 8, 30)), rng.integers(-1, 30, 30)
    members = np.flatnonzero(rng.random(30) < 0.6)
    assert terms.smoothness(members, successors) == np.isin(successors[members], members).sum()
    same_frame = sum(frames[a] == frames[b] for a in members for b in members if a < b)
    assert terms.detection_exclusion(members, frames) == same_frame


def test_motion_terms_on_a_line_and_a_circle():
    knots, units = np.arange(40.0), np.full(40, 2.0)
    line = np.column_stack([6 * knots, 0 * knots, 0 * knots, 0 * knots])
    assert terms.linear_velocity(line, units, 3.0, ONES) == pytest.approx(39 * 3)  # a box a frame
    assert terms.acceleration(line, units, 3.0, ONES) == terms.boundary(line, units, 3.0, ONES) == 0
    assert terms.angular_velocity(line, units, 0.1) == 0
    assert terms.stillness(line, units, 3.0) == pytest.approx(0.5)

    circle = 500 * np.column_stack([np.cos(knots / 20), np.sin(knots / 20), 0 * knots, 0 * knots])
    squared_pull = (250 / 20**2) ** 2  # radius · ω², in boxes
    assert terms.angular_velocity(circle, units, 0.1) == pytest.approx(3.8 * math.log(1 + 0.5**2), rel=0.01)
    assert terms.acceleration(circle, units, 1.0, ONES) == pytest.approx(38 * squared_pull, rel=0.01)
    assert terms.boundary(circle, units, 1.0, ONES) == pytest.approx(2 * squared_pull, rel=0.01)


def test_appearance_is_equation_6():
    embeddings = np.random.default_rng(0).normal(size=(10, 160))
    points = embeddings[[0, 3, 6, 9]]
    around = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()
    assert terms.appearance(np.arange(10), embeddings) == pytest.approx(math.log10(1 + around**2))


def test_appearance_change_charges_a_clear_change_only():
    embeddings, rows = np.repeat(np.eye(2), [5, 1], axis=0), np.arange(6)
    assert terms.appearance_change(rows[:5], embeddings, np.ones(6), 0.9, 0.0) == pytest.approx(0)
    assert terms.appearance_change(rows, embeddings, np.ones(6), 0.9, 0.0) == pytest.approx(1)
    assert terms.appearance_change(rows, embeddings, np.array([1.0] * 5 + [0]), 0.9, 0.0) == pytest.approx(0)


def test_trajectory_exclusion_is_a_half_at_a_quarter_width():
    path = np.tile([100.0, 100, math.log(40), math.log(80)], (10, 1))
    others = np.stack([path + np.array([shift, 0, 0, 0]) for shift in (10, 200)])
    spans, slots, codes = np.array([[4, 10], [0, 10]]), np.arange(2), np.zeros(2, np.int64)
    assert terms.trajectory_exclusion(path, 0, others, spans, slots, codes, 0) == pytest.approx(3)
    assert terms.trajectory_exclusion(path, 0, others, spans, slots, codes, 1) == 0
    assert terms.trajectory_exclusion(others[0], 0, others, spans, slots, codes, 1) == pytest.approx(
        6, abs=0.1
    )


def test_a_hidden_gap_is_cheaper_than_an_open_one(make_energy):
    def presence(occluder):
        boxes = [[[100, 100, 30, 70]] if frame in (0, 5) else [occluder] for frame in range(6)]
        return (
            make_energy(boxes, presence=1, occlusion=0.5, adapt=False)
            .trajectory(np.array([0, 5]))
            .terms.presence
        )

    assert presence([400, 90, 60, 140]) == 6
    assert presence([90, 90, 60, 140]) == 4


def test_ends_are_free_at_the_border_and_at_the_limits_of_the_window(make_energy):
    energy = make_energy([[[0, 200, 30, 70], [300, 200, 30, 70]]] * 30, persistence=1)
    border, middle = np.arange(0, 60, 2), np.arange(1, 60, 2)
    costs = [energy.trajectory(rows).terms.persistence for rows in (border[10:20], middle, middle[10:20])]
    assert costs == [0, 0, 2]
