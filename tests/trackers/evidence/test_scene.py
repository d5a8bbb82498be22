import numpy as np
import pytest
from scipy.optimize import nnls

from mottrack import Detections, Frame
from mottrack.core.boxes import from_states
from mottrack.trackers.evidence.cadence import Cadence
from mottrack.trackers.evidence.camera import CameraMotion, _median
from mottrack.trackers.evidence.context import SizePrior, visibility
from mottrack.trackers.evidence.motion import _best_fits
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scene import SceneModel

SIDE = 50.0


def wander(noise=0.0, drift=0.0, speed=0.0, memory=1.0, frames=800, targets=12):
    """States of square targets far apart, whose x follows the scene's own model at 25 frames a second."""
    rng, left = np.random.default_rng(0), np.exp(-0.04 / memory)
    velocity, path = rng.normal(0, speed, targets), []
    for _ in range(frames):
        velocity = left * velocity + rng.normal(0, speed * np.sqrt(1 - left**2), targets)
        path.append(0.04 * velocity + rng.normal(0, drift * 0.2, targets))
    states = np.zeros((frames, targets, 4)) + np.array([0, 0, np.log(SIDE), np.log(SIDE)])
    states[..., 0] = SIDE * (np.cumsum(path, axis=0) + rng.normal(0, noise, (frames, targets)))
    states[..., 1] = 4 * SIDE * np.arange(targets)
    return states


def watch(states, scene=None):
    scene = scene or SceneModel()
    seen = [scene.observe(Frame(None, n), Detections(from_states(row))) for n, row in enumerate(states, 1)]
    scene.refit()
    return scene, seen


@pytest.mark.parametrize(("noise", "drift", "speed", "memory"), [(0.04, 0, 0.5, 3.2), (0, 0.1, 1.0, 0.4)])
def test_the_motion_that_made_the_boxes_is_measured(noise, drift, speed, memory):
    motion = watch(wander(noise, drift, speed, memory))[0].motion
    times = np.array([0.04, 0.16, 0.64])
    true = (
        2 * noise**2
        + drift**2 * times
        + 2 * (speed * memory) ** 2 * (times / memory + np.expm1(-times / memory))
    )
    assert motion.variogram(times)[:, 0] == pytest.approx(true, rel=0.25)
    assert np.sqrt(motion.noise[0]) == pytest.approx(noise, abs=0.005)
    assert motion.variogram(times)[:, 2:].max() < 1e-6


def test_only_noisy_boxes_are_worth_smoothing():
    assert watch(wander(drift=0.3, frames=100))[0].motion.noisiness == 0
    assert watch(wander(noise=0.06, frames=100))[0].motion.noisiness == 1


@pytest.mark.parametrize("footing", [0.0, 0.5])
def test_the_point_that_stays_put_as_a_box_stretches_is_found(footing):
    states = wander(frames=100)
    states[..., 3] += 0.3 * np.sin(np.arange(100)[:, None] / 4 + np.arange(12))
    states[..., 1] -= footing * np.exp(states[..., 3])
    assert watch(states)[0].motion.footing == footing


@pytest.mark.parametrize("shake", [0, 6])
def test_a_shaking_camera_is_told_from_the_boxes_alone(shake):
    states, scene, found = wander(noise=0.01, speed=0.3, frames=150), SceneModel(CameraMotion()), []
    shifts = np.random.default_rng(1).normal(0, shake, 150)
    states[..., 0] += np.cumsum(shifts)[:, None]
    for number, row in enumerate(states, 1):
        scene.observe(Frame(None, number), Detections(from_states(row)))
        found.append(0 if scene.camera_motion is None else scene.camera_motion[0, 2])
    assert np.std((found - shifts)[30:]) < 0.2 + 0.2 * shake


@pytest.mark.parametrize(
    ("with_boxes", "runs"),
    [
        ([1, 4, 7, 13], [1, 4, 7, 10, 13]),
        ([1, 2, 6], [1, 2, 3, 4, 5, 6]),
        ([3, 18], [1, 2, 3, 14, 15, 16, 17, 18]),
    ],
)
def test_a_skipped_frame_is_told_from_an_empty_one(with_boxes, runs):
    cadence = Cadence()
    found = {n: Detections([[0, 0, 9, 9]] * (n in with_boxes)) for n in range(1, with_boxes[-1] + 1)}
    assert [n for n in found if cadence.detector_ran(Frame(None, n, 10), found[n])] == runs


def test_the_size_prior_knows_a_ground_plane_and_keeps_classes_apart():
    rng = np.random.default_rng(0)
    feet, classes = rng.uniform(250, 450, 500), np.arange(500) % 2
    heights = 0.5 * (feet - 100) / (1 + 2 * classes)
    heights[:2] *= 2
    boxes, prior = np.column_stack([feet, feet - heights, heights, heights]), SizePrior()
    prior.fit(boxes, classes, np.ones(500))
    assert prior.oddness(boxes, classes)[:2].min() > 5
    assert prior.oddness(boxes, classes)[2:].max() < 0.5


def test_a_box_of_odd_size_is_doubted_only_until_it_proves_steady():
    boxes = [[100 * k, 100, 40, 100] for k in range(9)] + [[1000, 190, 10, 10]]
    scene = SceneModel()
    seen = [scene.observe(Frame(None, n), Detections(boxes, 0.9)) for n in range(1, 13)]
    assert seen[1].log_odds[-1] < seen[1].log_odds[0] - 0.8
    for sure in (seen[-1], scene.in_hindsight(Observations.concatenate(seen))):
        assert sure.log_odds[9] == pytest.approx(sure.log_odds[0], abs=0.1)


def test_the_box_that_ends_lower_hides_the_other():
    assert visibility(np.array([[0.0, 0, 40, 100], [30, 0, 40, 110]])).tolist() == [0.75, 1]


def test_the_scene_says_what_it_assumed():
    text = str(watch(wander(noise=0.04, frames=50))[0])
    assert "600 detections, on every frame" in text
    assert "a confident score is 1" in text
    assert float(text.partition("noise")[2].split()[0]) == pytest.approx(0.04, abs=0.006)


def test_the_motion_is_fitted_as_by_scipys_nonnegative_least_squares():
    rng, fits, chosen = np.random.default_rng(0), np.zeros((4, 3)), np.zeros(4, np.int64)
    designs, variances, weights = rng.normal(0.3, 1, (8, 10, 3)), rng.uniform(1, 2, (10, 4)), rng.random(10)
    _best_fits(designs, variances, weights, fits, chosen)
    for fit, design, part in zip(fits, chosen, variances.T, strict=True):
        solutions, errors = zip(
            *(nnls(one * (weights / part)[:, None], weights) for one in designs), strict=True
        )
        assert design == np.argmin(errors)
        assert fit == pytest.approx(solutions[design])


def test_the_median_by_selection_is_numpys():
    for count in range(1, 30):
        values = np.random.default_rng(count).integers(0, 12, count).astype(float)
        assert _median(values.copy()) == np.median(values)
