import numpy as np
import pytest
from scipy.special import softmax

from mottrack.trackers.npf.control import (
    bisect_sigma,
    effective_number_at,
    starting_sigma,
    step_sigma,
    temper,
)

SEARCHES = [bisect_sigma, step_sigma]


def n_eff(log_weights):
    return 1 / np.square(softmax(log_weights)).sum()


def n_eff_at(distances, sigma):
    return n_eff((distances.min() ** 2 - distances**2) / (2 * sigma**2))


def test_n_eff_rises_with_sigma_from_one_to_all_particles():
    distances = np.random.default_rng(0).random(40)
    sigmas = np.geomspace(1e-5, 1e3, 60)
    numbers = np.array([effective_number_at(distances, sigma) for sigma in sigmas])
    assert numbers == pytest.approx([n_eff_at(distances, sigma) for sigma in sigmas])
    assert (np.diff(numbers) >= 0).all()
    assert (numbers[0], numbers[-1]) == pytest.approx((1, 40))


def test_the_starting_sigma_gives_a_distance_the_likelihood_p():
    near, far = (starting_sigma(np.full(3, distance), 0.05) for distance in (0.2, 0.6))
    assert np.exp(-(0.6**2) / (2 * far**2)) == pytest.approx(0.05)
    assert starting_sigma(np.array([0.6, 0.2, 0.3]), 0.05) == pytest.approx((near + far) / 2)


@pytest.mark.parametrize("search", SEARCHES)
def test_n_eff_lands_in_every_band_that_can_be_reached(search):
    rng = np.random.default_rng(1)
    for _ in range(300):
        count = rng.integers(5, 120)
        distances = rng.random() / 2 + rng.random(count) ** rng.uniform(0.3, 2) * 10 ** rng.uniform(-5, -0.3)
        low = rng.uniform(1.1, count - 1)
        high = low + 10 ** rng.uniform(-3, 0.7)
        sigma = search(distances, starting_sigma(distances, 0.05), low, high)
        assert low - 1e-4 <= n_eff_at(distances, sigma) <= high + 1e-4


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("distances", "nearest"), [([0.0] * 40, 40), ([0.7] * 40, 40), ([0.1] * 30 + [0.5] * 10, 30)]
)
def test_ties_end_the_search_as_near_the_band_as_they_allow(search, distances, nearest):
    distances = np.array(distances)
    sigma = search(distances, starting_sigma(distances, 0.05), 15.0, 20.0)
    assert sigma > 0
    assert n_eff_at(distances, sigma) == pytest.approx(nearest)


def test_the_published_steps_stop_at_the_first_multiple_that_is_in_the_band():
    distances = np.linspace(0.3, 0.5, 40)
    start = starting_sigma(distances, 0.05)
    first = next(k for k in range(40, 0, -1) if n_eff_at(distances, start * k / 40) <= 20)
    assert first < 40
    assert step_sigma(distances, start, 15.0, 20.0) == pytest.approx(start * first / 40)


def test_tempering_flattens_only_the_degenerate_clouds():
    log_weights = np.random.default_rng(2).normal(size=(2, 50)) * [[0.1], [1e4]] - 1e6
    calm, degenerate = temper(log_weights, 20.0)
    assert softmax(calm) == pytest.approx(softmax(log_weights[0]))
    assert 20 <= n_eff(degenerate) <= 22
    assert np.corrcoef(degenerate, log_weights[1])[0, 1] == pytest.approx(1)
