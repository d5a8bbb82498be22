import cv2
import numpy as np
import pytest

from mottrack import Frame, create_appearance
from mottrack.appearance.descriptor import COLOUR, GRADIENT, TEXTURE

WHOLE = np.array([[0.0, 0, 16, 32]])


def histograms(image, **params):
    return create_appearance("rgb-hog-lbp", **params).describe(Frame(image), WHOLE)[0] ** 2


def test_the_papers_colours_are_three_32_bin_histograms():
    found = histograms(np.full((32, 16, 3), (8, 100, 250), np.uint8), preset="paper")
    assert found.shape == (160,)
    assert np.flatnonzero(found[COLOUR]).tolist() == [31, 32 + 12, 64 + 1]


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_gradients_fall_in_their_orientation(preset):
    ramp = np.tile(np.arange(32, dtype=np.uint8)[:, None] * 7, (1, 16))
    down, across = (
        histograms(one, preset=preset)[GRADIENT] for one in (ramp, ramp.T[:, :16].repeat(2, axis=0))
    )
    assert down.reshape(4, 8).sum(axis=0) == pytest.approx(np.eye(8)[4], abs=1e-5)
    assert across[::8].sum() == pytest.approx(1, abs=1e-5)


def test_a_slope_has_one_binary_pattern():
    y, x = np.mgrid[:32, :16]
    # Clockwise from the top left, the right neighbour and the three below are brighter.
    assert histograms((5 * y + 2 * x).astype(np.uint8))[TEXTURE][0b00011110 // 8] == pytest.approx(1)
    # scikit-image counts against the clock, from the right neighbour in the lowest bit.
    assert histograms((5 * y + 2 * x).astype(np.uint8), preset="paper")[TEXTURE][
        0b11100001 // 8
    ] == pytest.approx(1)


def test_the_quick_histograms_match_their_definitions():
    image = np.random.default_rng(0).integers(90, 170, (64, 32, 3), np.uint8)
    found = create_appearance("rgb-hog-lbp").describe(Frame(image), 2 * WHOLE)[0] ** 2
    patch = cv2.cvtColor(cv2.resize(image, (16, 32), interpolation=cv2.INTER_AREA), cv2.COLOR_BGR2YCrCb) * 1.0
    places = np.clip((patch - 128) * [1, 4, 4] / 32 + 3.5, 0, 7)
    shares = np.maximum(1 - np.abs(places[..., None] - np.arange(8)), 0)
    middle = (1 - ((np.arange(16) - 7.5) / 8) ** 2) ** 4
    colours = np.einsum("byxck,x->bck", shares.reshape(4, 8, 16, 3, 8), middle).ravel()
    assert found[COLOUR] == pytest.approx(colours / colours.sum(), abs=1e-6)

    down, across = (slope[1:-1, 1:-1] for slope in np.gradient(patch[..., 0]))
    bins = np.rint(np.arctan2(down, across) * 8 / np.pi).astype(int) % 8 + np.arange(1, 31)[:, None] // 8 * 8
    gradients = np.bincount(bins.ravel(), np.hypot(down, across).ravel())
    assert found[GRADIENT] == pytest.approx(gradients / gradients.sum(), abs=1e-6)


def test_bands_tell_a_red_coat_from_red_trousers():
    image = np.zeros((64, 64, 3), np.uint8)
    image[:32, :32, 2] = image[32:, 32:, 2] = 200
    boxes = np.array([[0.0, 0, 32, 64], [32, 0, 32, 64]])
    banded, plain = (
        create_appearance("rgb-hog-lbp", banded=on).describe(Frame(image), boxes) for on in (True, False)
    )
    assert plain[0, COLOUR] == pytest.approx(plain[1, COLOUR])
    assert np.linalg.norm(banded[0, COLOUR] - banded[1, COLOUR]) > 1


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_any_box_gets_a_description_at_a_distance_from_0_to_1(preset):
    frame = Frame(np.random.default_rng(0).integers(0, 255, (40, 40, 3), np.uint8))
    model = create_appearance("rgb-hog-lbp", preset=preset)
    found = model.describe(
        frame, np.array([[5.0, 5, 20, 30], [-50, -50, 10, 10], [99, 99, 5, 5], [3, 3, 0, 0]])
    )
    distances = model.compare(found, found)
    assert np.diag(distances) == pytest.approx(0, abs=1e-3)
    assert 0.3 < distances[0, 1] <= 1
    assert model.describe(frame, np.empty((0, 4))).shape == (0, 160)
