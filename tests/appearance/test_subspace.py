import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, map_coordinates, uniform_filter

import mottrack
from mottrack.appearance.colour_tables import LOG_LUMA
from mottrack.appearance.subspace.channels import NO_COLOURS, channel_map, learn_colours
from mottrack.appearance.subspace.learning import Eigenspace
from mottrack.appearance.subspace.patches import ChannelPatches, GreyPatches
from mottrack.appearance.window import Window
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
    assert space.singular_values == pytest.approx(values[:24], rel=1e-5)
    assert np.abs(space.basis @ directions[:24].T) == pytest.approx(np.eye(24), abs=1e-5)


def test_forgetting_weighs_old_batches_less_in_the_mean():
    samples = np.random.default_rng(1).normal(size=(7, 5))
    space = Eigenspace.of(samples[0]).updated(samples[1:4], 0.5, 2).updated(samples[4:], 0.5, 2)
    assert space.mean == pytest.approx(
        np.average(samples, axis=0, weights=[0.25, 0.5, 0.5, 0.5, 1, 1, 1]), abs=1e-6
    )
    assert space.basis @ space.basis.T == pytest.approx(np.eye(2), abs=1e-6)


def test_equal_samples_give_no_direction():
    sample = np.full(8, 0.3, np.float32)
    assert len(Eigenspace.of(sample).updated(np.tile(sample, (5, 1)), 0.95, 3).basis) == 0


@pytest.mark.parametrize(("count", "rank"), [(1, 0), (4, 2), (7, 5)])
def test_projection_is_least_squares(count, rank):
    samples = np.random.default_rng(2).normal(size=(9 + count, 48)).astype(np.float32)
    space = Eigenspace.of(samples[0]).updated(samples[1:9], 1.0, rank)
    inside, outside = space.project(samples[9:])
    centred = (samples[9:] - space.mean).astype(float)
    assert inside == pytest.approx(centred @ space.basis.T, abs=1e-5)
    assert outside == pytest.approx(np.square(centred - inside @ space.basis).sum(axis=1), rel=1e-5)


def test_colours_are_counted_in_the_box_and_in_a_band_around_it():
    pixels = np.full((100, 100, 3), 255, np.uint8)
    pixels[18:82, 18:82], pixels[32:68, 32:68] = (0, 16, 0), (0, 0, 32)
    window, box = Window(pixels, 0, 0, 1), np.array([32.0, 32, 36, 36])
    colours = learn_colours(NO_COLOURS, window, box, 1.0)
    assert (colours[0, 2], colours[1, 16]) == pytest.approx((1, 1), abs=0.02)
    later = learn_colours(colours, window._replace(pixels=pixels * 0), box, 0.25)
    assert (later[0, 0], later[0, 2]) == pytest.approx((0.25, 0.75))


def test_the_channel_map_against_array_arithmetic():
    pixels = smooth_image(0)
    colours = learn_colours(NO_COLOURS, Window(pixels, 0, 0, 1), BOX[0], 1.0)
    blue, green, red = pixels.astype(int).transpose(2, 0, 1)
    light, (inside, around) = (
        blue + 2 * green + red,
        colours[:, blue // 16 * 256 + green // 16 * 16 + red // 16],
    )
    luma = LOG_LUMA[light]
    across, down = np.pad(
        [luma[1:-1, 2:] - luma[1:-1, :-2], luma[2:, 1:-1] - luma[:-2, 1:-1]], [(0, 0), (1, 1), (1, 1)]
    )
    straight = [
        np.maximum(a - abs(b), 0)
        for a, b in [(-across, down), (across, down), (-down, across), (down, across)]
    ]
    diagonal = [1.414 * np.maximum(np.minimum(a, b), 0) for a in (-across, across) for b in (-down, down)]
    tones = [luma, red - green, blue - light / 4, (inside + 2e-4) / (inside + around + 6e-4)]
    pooled = np.dstack([*straight, *diagonal, *tones]).reshape(45, 2, 50, 2, 12).sum(axis=(1, 3))
    cells = gaussian_filter(pooled, 1, mode="mirror", radius=2, axes=(0, 1))
    nearby = uniform_filter(cells[..., :8].sum(axis=2), 9, mode="mirror")[..., None]
    expected = np.dstack([np.sqrt(cells[..., :8] / (nearby + 12)), cells[..., 8:] / 4, np.zeros((45, 50, 4))])
    assert channel_map(pixels, colours) == pytest.approx(expected, abs=1e-3)


def test_boxes_beyond_the_window_repeat_its_edge():
    source = ChannelPatches(ChannelPatches.window_for(smooth_image(0), BOX), (9, 7), NO_COLOURS)
    shifts = np.array([[1e3, 1e3, 0, 0], [1e12, np.inf, 0, 0], [-1e3, -1e3, 0, 0], [np.nan, np.nan, 0, 0]])
    patches = source.cut(BOX + shifts, np.zeros(4))
    assert np.array_equal(patches[::2], patches[1::2])
    assert not np.array_equal(patches[0], patches[2])


def test_a_grey_patch_is_the_turned_box():
    image, angle = smooth_image(0), 0.4
    patch = GreyPatches(GreyPatches.window_for(image, BOX), (32, 32), NO_COLOURS).cut(BOX, np.array([angle]))
    v, u = (np.indices((32, 32)) + 0.5) / 32 - 0.5
    points = 46 + 45j + (32 * u + 40j * v) * np.exp(1j * angle)
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) / 255
    expected = map_coordinates(grey, [points.imag - 0.5, points.real - 0.5], order=1)
    assert patch[0] == pytest.approx(expected.ravel(), abs=0.015)


@pytest.mark.parametrize("features", ["channels", "grey"])
def test_a_learnt_patch_comes_close_and_the_first_stays_close(features):
    model = mottrack.create_appearance("subspace", features=features)
    first, second, unseen = (mottrack.Frame(smooth_image(seed)) for seed in range(3))
    references = model.describe(first, BOX)
    learnt = model.adapt(second, references, BOX, np.array([0.01]))
    assert model.distances(second, references, BOX[None]) > 0.5
    assert model.distances(unseen, learnt, BOX[None]) > 0.4
    assert max(model.distances(frame, learnt, BOX[None]) for frame in (first, second)) < 0.15


def test_references_of_different_shapes_can_be_compared():
    model, frame = mottrack.create_appearance("subspace"), mottrack.Frame(smooth_image(0))
    references = model.describe(frame, np.array([[10.0, 10, 20, 60], [40, 30, 50, 30]]))
    distances = model.compare(references, references)
    assert distances.diagonal() == pytest.approx([0, 0], abs=1e-3)
    assert min(distances[0, 1], distances[1, 0]) > 0.5
