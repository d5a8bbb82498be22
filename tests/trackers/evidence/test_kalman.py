import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import t as student

from mottrack.trackers.evidence import kalman
from mottrack.trackers.evidence.pairs import PAIR

DYNAMICS = kalman.Dynamics(
    np.full(4, 1e-3), np.full(4, 0.01), np.full(4, 0.8), np.array([0.05, 0.4, 3, 6.4]), 0.0
)


@pytest.mark.parametrize("seconds", [0.001, 0.04, 0.5])
def test_the_transition_equals_van_loans_discretisation(seconds):
    for tau, (left, reach, *noise, _) in zip(DYNAMICS.memory, DYNAMICS.transition(seconds), strict=True):
        drift, diffusion = np.array([[0, 1], [0, -1 / tau]]), np.diag([0.01, 2 * 0.8 / tau])
        blocks = expm(np.block([[-drift, diffusion], [np.zeros((2, 2)), drift.T]]) * seconds)
        transition = blocks[2:, 2:].T
        assert [reach, left] == pytest.approx(transition[:, 1])
        assert noise == pytest.approx((transition @ blocks[:2, 2:])[np.triu_indices(2)], rel=1e-5)


def test_a_step_equals_the_matrix_form_of_the_filter():
    means, covariances = np.zeros((1, 4, 2)), np.tile([0.02, 0.01, 0.5], (1, 4, 1))
    steps, state = DYNAMICS.transition(0.1), np.array([[0.05, -0.03, 0.02, 0.01]])
    kalman.predict(means, covariances, steps, np.ones(1), 0.0)
    kalman.correct(
        means, covariances, np.ones(1), np.zeros(1, int), state, DYNAMICS.noise, np.ones(1), 0.0, 0.0
    )
    for part, (left, reach, a, b, c, _) in enumerate(steps):
        transition = np.array([[1, reach], [0, left]])
        prior = transition @ [[0.02, 0.01], [0.01, 0.5]] @ transition.T + [[a, b], [b, c]]
        gain = prior[0] / (prior[0, 0] + 1e-3)
        assert means[0, part] == pytest.approx(gain * state[0, part])
        assert covariances[0, part] == pytest.approx((prior - np.outer(gain, prior[0]))[np.triu_indices(2)])


def fits(states, footing=0.0, variances=(0.009,) * 4):
    covariances, pairs = np.zeros((1, 4, 3)), np.zeros(len(states), PAIR)
    covariances[0, :, 0], pairs["column"] = variances, np.arange(len(states))
    means, factors = np.zeros((1, 4, 2)), np.ones(len(states))
    return kalman.fit(means, covariances, pairs, np.array(states), DYNAMICS.noise, factors, footing)


def test_the_fit_falls_as_students_t():
    near, off = fits([[x, 0, 0, 0] for x in (0.0, 0.3)])
    assert near - off == pytest.approx(student.logpdf(0, 2.3) - student.logpdf(3, 2.3))


def test_a_gate_lies_about_its_track_and_widens_to_five_deviations():
    means, covariances = np.zeros((2, 4, 2)), np.zeros((2, 4, 3))
    means[..., 0], covariances[1, :2, 0] = (50, 70, np.log(10), np.log(40)), 10**2
    sure, vague = kalman.gates(means, covariances)
    assert sure == pytest.approx([44.5, 48, 11, 44])
    assert vague[2:] == pytest.approx(2 * 5 * 10 * 20, rel=0.01)


def test_on_a_floor_a_crouch_fits_better_than_a_leap():
    lost = 1 - np.exp(-0.3)
    crouch, leap = fits([[0, way * lost / 2, 0, -0.3] for way in (1, -1)], 0.5, (0.001, 0.001, 0.05, 0.05))
    assert crouch > leap + 3
