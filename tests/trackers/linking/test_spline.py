import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.signal import lfilter

from mottrack.trackers.dcem import terms
from mottrack.trackers.evidence.motion import MotionMeter
from mottrack.trackers.linking import spline
from mottrack.trackers.linking.spline import WALKING, NoiseLevels

STIFFNESS = spline.Stiffness(4.0, np.array([0.5, 1, 2, 3]), np.array([50.0, 100, 200, 300]), np.full(4, 80.0))


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    frames = np.sort(np.append(rng.integers(10, 40, 25), [10, 40]))
    states = np.column_stack([3 * frames, 20 * np.sin(frames / 6), 3 + frames / 99, 4 + frames / 99])
    states += rng.normal(0, [2, 2, 0.1, 0.1], states.shape)
    return frames, states, NoiseLevels().precision(states), rng.uniform(0.2, 1, len(frames)), np.arange(31.0)


def curve(controls, spacing, times):
    return BSpline((np.arange(len(controls) + 4) - 3) * spacing, controls, 3)(times)


def test_the_path_is_scipys_cubic_b_spline(problem):
    path, controls, _, spacing = spline.fit_spline(*problem, STIFFNESS)
    assert path - problem[1][0] == pytest.approx(curve(controls, spacing, np.arange(31)))


def test_the_fit_zeroes_the_finite_difference_gradient_of_the_energy(problem, monkeypatch):
    frames, states, precision, weights, _ = problem
    quick = spline.fit_spline(*problem, STIFFNESS).controls
    monkeypatch.setattr(spline, "_REWEIGHTINGS", 100)
    _, best, units, spacing = spline.fit_spline(*problem, STIFFNESS)

    def energy(controls):
        path = states[0] + curve(controls, spacing, np.arange(31))
        return (
            terms.data(np.arange(len(frames)), frames, states, precision, weights, path)
            + terms.linear_velocity(controls, units, spacing, STIFFNESS.velocity)
            + terms.acceleration(controls, units, spacing, STIFFNESS.acceleration)
            + terms.boundary(controls, units, spacing, STIFFNESS.boundary)
        )

    nudges = 1e-5 * np.eye(best.size).reshape(-1, *best.shape)
    assert max(abs(energy(best + nudge) - energy(best - nudge)) / 2e-5 for nudge in nudges) < 1e-4
    assert energy(quick) == pytest.approx(energy(best), rel=0.01)


def test_one_wild_box_hardly_moves_the_curve(problem):
    frames, states, precision, weights, ticks = problem
    wild = states.copy()
    wild[13, 0] += 100
    paths = [
        spline.fit_spline(frames, one, precision, weights, ticks, STIFFNESS).path for one in (states, wild)
    ]
    assert np.abs(paths[0] - paths[1]).max() < 3


def test_noise_and_process_noise_are_recovered_from_a_random_walk():
    rng, fps, count = np.random.default_rng(0), 20, 20_000
    kicks = rng.normal(0, np.sqrt(30 * WALKING / fps), (count, 2))
    velocities = lfilter([1], [1, -np.exp(-1 / fps / 6.4)], kicks, axis=0)
    places = np.cumsum(velocities, axis=0) / fps + rng.normal(0, 0.1, (count, 2))
    paths = np.lib.stride_tricks.sliding_window_view(np.hstack([places, 0 * places]), 33, axis=0).mT[:, ::-1]
    meter = MotionMeter()
    meter.add(paths.copy(), np.full(len(paths), 32), np.ones(len(paths), bool), -np.arange(33) / fps)
    motion = NoiseLevels.of(meter.fit(), 1 / fps)
    assert motion.process_noise == pytest.approx(30, rel=0.15)
    assert motion.noise[:2] == pytest.approx([0.13, 0.13], rel=0.1)
