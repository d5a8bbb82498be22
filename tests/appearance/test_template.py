import numpy as np
import pytest

import mottrack
from mottrack.appearance.template import COLOUR, PRESENCE, ProbabilisticTemplate
from mottrack.core.frame import Frame

BOX = np.array([[10.0, 10, 8, 8]])


@pytest.fixture
def model():
    return ProbabilisticTemplate(cells=8)


def noise(seed):
    return Frame(np.random.default_rng(seed).integers(0, 255, (40, 40, 3), np.uint8))


def owner_map(own, other=slice(0, 0)):
    """Columns of the box that are the target's, and another target's."""
    owners = np.zeros((40, 40), np.int32)
    owners[10:18, 10:18][:, own], owners[10:18, 10:18][:, other] = 1, 2
    return owners


def test_it_starts_at_0_4_on_the_targets_pixels(model):
    template = model.describe(noise(0), BOX, owner_map(slice(0, 6)))[0]
    np.testing.assert_array_equal(template[..., COLOUR], noise(0).image[10:18, 10:18])
    np.testing.assert_allclose(template[..., PRESENCE], np.tile([0.4] * 6 + [0] * 2, (8, 1)))


def test_it_learns_from_the_targets_own_pixels_only(model):
    before = model.describe(noise(0), BOX, owner_map(slice(0, 8)))
    after = model.adapt(noise(1), before, BOX, np.array([0.05]), owner_map(slice(0, 3), slice(3, 6)))[0]
    old, new = before[0, ..., COLOUR], noise(1).image[10:18, 10:18]
    np.testing.assert_allclose(after[:, :3, COLOUR], 0.95 * old[:, :3] + 0.05 * new[:, :3], rtol=1e-5)
    np.testing.assert_array_equal(after[:, 3:, COLOUR], old[:, 3:])
    np.testing.assert_allclose(after[0, :, PRESENCE], [0.43] * 3 + [0.4] * 3 + [0.38] * 2, rtol=1e-5)


def test_the_kernel_agrees_with_plain_comparison(model):
    frame, boxes = noise(2), np.random.default_rng(3).uniform((0, 0, 5, 5), (20, 20, 19, 19), (30, 4))
    references = model.describe(frame, boxes[:2])
    expected = model.compare(references, model.describe(frame, boxes))
    np.testing.assert_allclose(model.distances(frame, references, np.stack([boxes] * 2)), expected, atol=1e-3)
    assert expected[0, 0] == pytest.approx(0, abs=1e-3)


def test_the_colours_of_an_occluder_do_not_count(model):
    owners = owner_map(slice(0, 4), slice(4, 8))
    references, repainted = model.describe(noise(0), BOX), noise(0).image.copy()
    repainted[owners == 2] = 0
    seen, changed = (
        model.distances(one, references, BOX[None], owners) for one in (noise(0), Frame(repainted))
    )
    assert seen == changed


def test_a_box_off_the_image_is_unlike_and_teaches_nothing(model):
    references, outside = model.describe(noise(0), BOX), BOX + np.array([100, -100, 0, 0])
    assert model.distances(noise(0), references, outside[None]) > 0.8
    np.testing.assert_array_equal(model.adapt(noise(1), references, outside, np.ones(1)), references)


def test_any_particle_tracker_can_use_it():
    scene = mottrack.synthetic_sequence(
        "crowd", targets=1, frames=15, width=240, occluder=False, start="boxes"
    )
    tracker = mottrack.create_tracker("pf", appearance="template", boxes=scene.start_boxes.boxes)
    for frame in scene:
        last = tracker.update(frame)
    assert last.boxes == pytest.approx(scene.ground_truth.at(15).boxes, abs=3)
