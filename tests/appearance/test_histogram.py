import numpy as np
import pytest

import mottrack
from mottrack.appearance.colour_tables import hsv_table
from mottrack.core.opencv import cv2


@pytest.fixture
def frame():
    blocks = np.random.default_rng(0).integers(0, 256, (20, 30, 3), np.uint8)
    return mottrack.Frame(cv2.resize(blocks, (120, 80), interpolation=cv2.INTER_NEAREST))


def test_distances_equal_opencv(frame):
    bins = hsv_table(10, 2, 3, 10)[tuple(np.moveaxis(frame.image >> 3, 2, 0))].astype(np.uint8)
    boxes = np.random.default_rng(1).integers([20, 20, 12, 12], [40, 40, 25, 25], (50, 4))
    counts = [cv2.calcHist([bins[y : y + h, x : x + w]], [0], None, [70], [0, 70]) for x, y, w, h in boxes]
    expected = [cv2.compareHist(counts[0], other, cv2.HISTCMP_BHATTACHARYYA) for other in counts]
    model = mottrack.create_appearance("histogram", stripes=1)
    distances = model.distances(frame, model.describe(frame, boxes[:1]), boxes[None])
    assert distances[0] ** 2 == pytest.approx(np.square(expected), abs=1e-5)


@pytest.mark.parametrize("size", [(15.3, 21.7), (60.5, 66.2)])
def test_the_integral_histogram_equals_direct_counts_between_pixels_and_over_edges(frame, size):
    rng = np.random.default_rng(2)
    boxes = np.concatenate([rng.uniform(-30, 125, (4, 60, 2)), np.broadcast_to(size, (4, 60, 2))], axis=2)
    model = mottrack.create_appearance("histogram")
    references = model.describe(frame, np.array([[10 * k + 0.4, 5.6, *size] for k in range(4)]))
    direct = mottrack.AppearanceModel.distances(model, frame, references, boxes)
    assert model.distances(frame, references, boxes) ** 2 == pytest.approx(direct**2, abs=3e-3)


def test_a_box_off_the_image_matches_nothing(frame):
    model = mottrack.create_appearance("histogram")
    reference = model.describe(frame, np.array([[5.0, 5, 20, 20]]))
    for corner in (-1e9, -40, 500, 1e9):
        assert model.distances(frame, reference, np.array([[[corner, corner, 20, 20]]])) == 1


def test_grey_targets_are_told_apart():
    frame = mottrack.Frame(np.repeat(np.array([[40, 200]], np.uint8), 20, axis=1).repeat(20, axis=0))
    model = mottrack.create_appearance("histogram")
    looks = model.describe(frame, np.array([[0.0, 0, 20, 20], [20, 0, 20, 20]]))
    assert model.compare(looks, looks) == pytest.approx(1 - np.eye(2), abs=2e-3)
