import numpy as np
import pytest

import mottrack
from mottrack.trackers.npf.baselines import kernel_noise, sigma_points, unscented_proposal
from mottrack.trackers.particle.autoregression import Autoregression
from mottrack.trackers.particle.clouds import Clouds


@pytest.fixture(scope="module")
def balls():
    return mottrack.synthetic_sequence("balls", targets=2, frames=40, seed=1, start="boxes")


def follow(name, sequence, **params):
    tracker = mottrack.create_tracker(name, boxes=sequence.start_boxes.boxes, **params)
    states = []
    for frame in sequence:
        tracker.update(frame)
        states.append(tracker.diagnostics())
    return mottrack.evaluate(sequence.ground_truth, tracker.finish(), start="boxes").pooled, states[1:]


@pytest.mark.parametrize(("preset", "low", "high"), [("default", 6, 10), ("paper", 15, 20)])
def test_n_eff_stays_in_its_band_while_sigma_moves(balls, preset, low, high):
    _, states = follow("npf", balls, preset=preset)
    numbers = np.array([list(state["n_eff"].values()) for state in states])
    assert numbers.shape == (39, 2)
    assert low <= numbers.min() <= numbers.max() <= high
    assert len({state["sigma"][1] for state in states}) > 30


@pytest.mark.parametrize("name", ["npf", "apf", "rpf", "upf"])
def test_separate_targets_are_followed(balls, name):
    assert follow(name, balls)[0]["RMS"] < 3


def test_apf_keeps_n_eff_above_its_threshold_where_pf_does_not(balls):
    apf, pf = (follow(name, balls, sigma=0.01, particles=40)[1] for name in ("apf", "pf"))
    assert min(state["n_eff"][1] for state in pf) < 3
    assert min(state["n_eff"][1] for state in apf) >= 20 - 1e-6


def test_a_blank_picture_leaves_equal_weights():
    tracker = mottrack.create_tracker("npf", boxes=[20, 20, 10, 10])
    for _ in range(3):
        tracker.update(np.zeros((50, 50), np.uint8))
    assert tracker.diagnostics()["n_eff"][1] == pytest.approx(100)


def test_probing_keeps_sigma_where_reading_every_particle_puts_it():
    """Without a floor, the smooth distances halve σ, and the pixels pull boxes off their detections."""
    crowd, medians = mottrack.synthetic_sequence("crowd", targets=4, frames=30), []
    for probe in (True, False):
        tracker, sigmas = mottrack.create_tracker("npf", probe=probe), []
        for frame in crowd:
            tracker.update(frame, crowd.detections.get(frame.number))
            sigmas += tracker.diagnostics()["sigma"].values()
        medians.append(np.median(sigmas))
    assert medians[0] == pytest.approx(medians[1], rel=0.25)


def test_a_band_the_wrong_way_round_is_refused():
    with pytest.raises(mottrack.InputError, match="must be below n_eff_high"):
        mottrack.create_tracker("npf", n_eff_low=0.5, n_eff_high=0.4)


def test_the_motion_is_equation_1():
    clouds = Clouds(
        np.tile([50.0, 60, 30, 40, 0, 0], (1, 5, 1)), np.full((1, 5), 0.2), np.zeros(1), np.ones(1)
    )
    before = now = clouds.states[..., :4].copy()
    ours, same = np.random.default_rng(0), np.random.default_rng(0)
    for _ in range(4):
        Autoregression().predict(clouds, 0.04, ours)
        before, now = now, (now - before) + now + same.standard_normal((1, 5, 4))
        assert clouds.states[..., :4] == pytest.approx(now)


def test_the_regularising_noise_has_the_shape_of_its_cloud():
    rng = np.random.default_rng(0)
    states, weights = rng.normal(size=(1, 20_000, 2)) @ [[3, 1], [0, 1]] + 50, np.full((1, 20_000), 5e-5)
    squared_bandwidth = 20_000 ** (-1 / 3)  # Silverman's rule in two dimensions
    covariance = np.cov(kernel_noise(states, weights, rng)[0].T)
    assert covariance / squared_bandwidth == pytest.approx(np.array([[9, 3], [3, 2]]), rel=0.06)


def test_the_unscented_proposal_is_the_posterior_of_a_linear_measurement():
    slope, offset, sigma = np.array([0.1, -0.05, 0.02, 0]), 0.3, 0.07
    distances = np.tile(offset + sigma_points(4) @ slope, (200, 1))
    noise, log_ratios = unscented_proposal(distances, sigma, np.random.default_rng(0))
    # Only under the exact posterior does every draw get the same weight: the evidence.
    variance = slope @ slope + sigma**2
    evidence = -(offset**2) / (2 * variance) + np.log(sigma / np.sqrt(variance))
    assert log_ratios - (offset + noise @ slope) ** 2 / (2 * sigma**2) == pytest.approx(evidence)


@pytest.mark.parametrize(("name", "least"), [("Crossing", 65), ("Man", 65)])
def test_real_footage(data_dir, name, least):
    assert follow("npf", mottrack.open_sequence(data_dir / "otb" / name))[0]["AUC"] > least
