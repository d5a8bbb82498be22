import numpy as np
import pytest

from mottrack.trackers.particle.clouds import Clouds
from mottrack.trackers.particle.motion import ConstantVelocity, guide
from mottrack.trackers.particle.weights import effective_number, normalise, reweigh, systematic


def test_weights_survive_underflow_and_impossible_clouds():
    weights = normalise(np.array([[-1e6, -1e6 - np.log(3)], [-np.inf, -np.inf], [np.nan, 0]]))
    assert weights == pytest.approx(np.array([[0.75, 0.25], [0.5, 0.5], [0, 1]]))
    assert effective_number(weights) == pytest.approx([1.6, 2, 1])


def test_systematic_resampling_rounds_each_share_up_or_down_without_bias():
    rng = np.random.default_rng(0)
    weights = np.array([0.0, 0.013, 0.4, 0.0, 0.587, 0.0])
    copies = np.array(
        [np.bincount(row, minlength=6) for row in systematic(np.tile(weights, (4000, 1)), 50, rng)]
    )
    assert (np.abs(copies - 50 * weights) < 1).all()
    assert copies.mean(axis=0) == pytest.approx(50 * weights, abs=0.03)


def test_the_filter_with_marginalised_velocity_equals_a_kalman_filter():
    rng, count, seconds, noise = np.random.default_rng(1), 40_000, 0.2, 0.3
    motion = ConstantVelocity(acceleration=0.8, jitter=0.2, growth=0.0)
    clouds = Clouds(
        np.tile([0.0, 0, 1, 1, 0, 0], (1, count, 1)),
        np.full((1, count), 1 / count),
        np.zeros(1),
        np.ones((1, 2)),
    )
    mean, covariance, transition = np.zeros(2), np.diag([0.0, 1]), np.array([[1, seconds], [0, 1]])
    for seen in (0.3, 0.4, 0.9, 1.0, 1.4):
        clouds.take(systematic(clouds.weights, count, rng))
        motion.predict(clouds, seconds, rng)
        clouds.weights = reweigh(clouds.weights, -0.5 * ((clouds.states[..., 0] - seen) / noise) ** 2)

        covariance = transition @ (covariance + np.diag([0, 0.8**2 * seconds])) @ transition.T
        covariance[0, 0] += 0.2**2 * seconds
        mean, gain = transition @ mean, covariance[0] / (covariance[0, 0] + noise**2)
        mean, covariance = mean + gain * (seen - mean[0]), covariance - np.outer(gain, covariance[0])
    assert clouds.mean()[0, [0, 4]] == pytest.approx(mean, abs=0.02)
    assert clouds.spread()[0, 0] == pytest.approx(covariance[0, 0], rel=0.05)


def test_guided_particles_have_the_posterior_that_weighing_them_gives():
    rng, count = np.random.default_rng(2), 200_000
    states = np.tile([0.0, 0, 1, 1, 0, 0], (1, count, 1))
    states[0, :, 0], states[0, :, 4] = rng.multivariate_normal([0, 1], [[1, 0.6], [0.6, 2]], count).T
    states[0, :, 1] = rng.normal(0, 1, count)
    weights = normalise(-0.5 * (states[0, :, 0] - 1.5) ** 2)
    weighed = np.cov(states[0, :, [0, 4]], aweights=weights)
    means, covariances = np.zeros((1, 4, 2)), np.full((1, 4, 3), 0.5)
    means[0, 0] = 0.75, 1.45
    assert weights @ states[0][:, [0, 4]] == pytest.approx(means[0, 0], abs=0.02)
    guide(states, np.full((1, count), 1 / count), np.ones(1, bool), means, covariances)
    assert states[0, :, [0, 4]].mean(axis=1) == pytest.approx(means[0, 0])
    assert np.cov(states[0, :, [0, 4]]) == pytest.approx(weighed, abs=0.03)
