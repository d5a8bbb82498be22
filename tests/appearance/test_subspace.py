import numpy as np
import pytest
from scipy.ndimage import map_coordinates

import mottrack
from mottrack.appearance.subspace.learning import Eigenspace
from mottrack.appearance.subspace.patches import GreyPatches
from mottrack.core.opencv import cv2

BOX = np.array([[30.0, 25, 32, 40]])


def smooth_image(seed):
    coarse = np.random.default_rng(seed).integers(30, 225, (9, 10, 3), np.uint8)
    return cv2.resize(coarse, (100, 90), interpolation=cv2.INTER_CUBIC)


@pytest.mark.parametrize("batch", [1, 5, 24])
def test_without_forgetting_or_truncation_it_is_the_batch_svd(batch):
    samples = np.random.default_rng(0).normal(size=(25, 40)) + 3
    space = Eigenspace.of(samples[0])
    for start in range(1, 25, batch):
        space = space.updated(samples[start : start + batch], forgetting=1.0, rank=40)
    _, values, directions = np.linalg.svd(samples - samples.mean(axis=0))
    assert space.mean == pytest.approx(samples.mean(axis=0))
    assert space.singular_values == pytest.approx(values[:24])
    assert np.abs(space.basis @ directions[:24].T) == pytest.approx(np.eye(24), abs=1e-7)


def test_forgetting_weighs_old_batches_less_in_the_mean():
    samples = np.random.default_rng(1).normal(size=(7, 5))
    space = Eigenspace.of(samples[0]).updated(samples[1:4], 0.5, 2).updated(samples[4:], 0.5, 2)
    assert space.mean == pytest.approx(np.average(samples, axis=0, weights=[0.25, 0.5, 0.5, 0.5, 1, 1, 1]))
    assert space.basis @ space.basis.T == pytest.approx(np.eye(2))


def test_equal_samples_give_no_direction():
    sample = np.full(8, 0.3, np.float32)
    assert len(Eigenspace.of(sample).updated(np.tile(sample, (5, 1)), 0.95, 3).basis) == 0


def test_a_grey_patch_is_the_turned_box():
    image, angle = smooth_image(0), 0.4
    patch = GreyPatches(image, BOX, (32, 32), np.empty(0)).cut(BOX, np.array([angle]))
    v, u = (np.indices((32, 32)) + 0.5) / 32 - 0.5
    points = 46 + 45j + (32 * u + 40j * v) * np.exp(1j * angle)
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) / 255
    expected = map_coordinates(grey, [points.imag - 0.5, points.real - 0.5], order=1)
    assert patch[0] == pytest.approx(expected.ravel(), abs=0.015)


@pytest.mark.parametrize("features", ["channels", "grey"])
def test_a_learnt_look_comes_close_and_the_first_stays_close(features):
    model = mottrack.create_appearance("subspace", features=features)
    first, second, unseen = (mottrack.Frame(smooth_image(seed)) for seed in range(3))
    looks = model.describe(first, BOX)
    learnt = model.adapt(second, looks, BOX, np.array([0.01]))
    assert model.distances(second, looks, BOX[None]) > 0.5
    assert model.distances(unseen, learnt, BOX[None]) > 0.4
    assert max(model.distances(frame, learnt, BOX[None]) for frame in (first, second)) < 0.15


def test_looks_of_different_shapes_can_be_compared():
    model, frame = mottrack.create_appearance("subspace"), mottrack.Frame(smooth_image(0))
    looks = model.describe(frame, np.array([[10.0, 10, 20, 60], [40, 30, 50, 30]]))
    distances = model.compare(looks, looks)
    assert distances.diagonal() == pytest.approx([0, 0], abs=1e-3)
    assert min(distances[0, 1], distances[1, 0]) > 0.5
