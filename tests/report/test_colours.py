import numpy as np
import pytest
from scipy.spatial.distance import pdist
from skimage.color import rgb2lab

from mottrack.report.colours import PALETTE, id_colour, id_colour_bgr, is_dark

# Machado, Oliveira and Fernandes 2009, at full severity, on linear RGB.
VISION = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
RGB = np.array([list(bytes.fromhex(colour[1:])) for colour in PALETTE]) / 255
LINEAR = np.where(RGB <= 0.04045, RGB / 12.92, ((RGB + 0.055) / 1.055) ** 2.4)


@pytest.mark.parametrize("vision", VISION)
def test_every_two_colours_stay_apart(vision):
    seen = np.clip(LINEAR @ np.transpose(VISION[vision]), 0, 1)
    seen = np.where(seen <= 0.0031308, 12.92 * seen, 1.055 * seen ** (1 / 2.4) - 0.055)
    assert pdist(rgb2lab(seen)).min() > 20


def test_text_on_each_colour_is_legible():
    luminance = LINEAR @ [0.2126, 0.7152, 0.0722] + 0.05
    contrast = np.where([is_dark(colour) for colour in PALETTE], 1.05 / luminance, luminance / 0.05)
    assert contrast.min() > 4.3


def test_opencv_gets_the_same_colour():
    for track_id in (-1, 0, 1, 2**62):
        assert id_colour(track_id) == f"#{bytes(id_colour_bgr(track_id)[::-1]).hex()}"
