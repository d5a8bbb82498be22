import struct
import zlib

import numpy as np
import pytest
import tifffile

from mottrack import Frame, InputError, open_sequence
from mottrack.core.opencv import cv2


def folder_of(tmp_path, images, ending="tif", **options):
    for number, image in enumerate(images, 1):
        if ending == "tif":
            tifffile.imwrite(
                tmp_path / f"{number}.tif",
                image,
                **({"photometric": "rgb"} if image.ndim == 3 else {}) | options,
            )
        else:
            cv2.imwrite(str(tmp_path / f"{number}.{ending}"), image)
    return open_sequence(tmp_path)


def scene(ground, target, dtype, channels=()):
    image = np.full((24, 32, *channels), ground, dtype)
    image[8:16, 8:16] = target
    return image


def levels(sequence):
    """Of the ground and the target, in each frame."""
    return [frame.image[[20, 12], 12, 0].tolist() for frame in sequence]


@pytest.mark.parametrize(
    ("dtype", "low", "high", "ending", "channels"),
    [
        (np.uint16, 600, 1800, "tif", ()),
        (np.uint16, 7500, 8100, "png", ()),
        (np.uint16, 0, 1000, "png", (3,)),
        (np.uint16, 100, 4000, "pgm", ()),
        (np.int16, -1000, 500, "tif", ()),
        (np.uint32, 10**6, 10**6 + 500, "tif", ()),
        (np.float32, 0.2, 0.8, "tif", (4,)),
        (np.float64, 293, 310, "tif", ()),
    ],
)
def test_deep_images_share_one_range(tmp_path, dtype, low, high, ending, channels):
    images = [scene(low, target, dtype, channels) for target in (low + 0.4 * (high - low), high, low)]
    sequence = folder_of(tmp_path, images, ending)
    assert levels(sequence) == [[0, 102], [0, 255], [0, 0]]
    (note,) = sequence.notes
    assert f"{low:g} to {high:g}" in note


@pytest.mark.parametrize(("dtype", "faults"), [(np.uint16, (0, 65535)), (np.float32, (np.nan, np.inf))])
def test_dead_and_hot_pixels_do_not_set_the_range(tmp_path, dtype, faults):
    image = scene(7500, 8100, dtype)
    image[2, 2], image[2, 20] = faults
    sequence = folder_of(tmp_path, [image] * 2)
    assert levels(sequence) == [[0, 255]] * 2
    assert next(iter(sequence)).image[2, [2, 20], 0].tolist() == [0, 255]
    assert len(sequence.notes) == 1


def test_a_frame_beyond_the_sampled_range_is_noted(tmp_path, monkeypatch):
    monkeypatch.setattr("mottrack.data.contrast._MOST_SAMPLES", 2)
    sequence = folder_of(tmp_path, [scene(100, target, np.uint16) for target in (200, 900, 200)])
    assert levels(sequence) == [[0, 255]] * 3
    assert "clipped" in sequence.notes[1]


@pytest.mark.parametrize("layout", ["plain", "planes", "white is zero"])
def test_16_bit_photographs_keep_their_levels(tmp_path, layout):
    image = scene(60 * 257, 180 * 257, np.uint16)
    image, options = {
        "plain": (image, {}),
        "planes": (
            np.stack([image // 2, image // 2, image]),
            {"planarconfig": "separate"},
        ),
        "white is zero": (~image, {"photometric": "miniswhite"}),
    }[layout]
    sequence = folder_of(tmp_path, [image] * 2, **options)
    assert (levels(sequence), sequence.notes) == ([[60, 180]] * 2, [])


def test_a_lone_frame_warns_when_it_loses_its_contrast():
    with pytest.warns(UserWarning, match="almost no contrast"):
        Frame(scene(600, 1800, np.uint16))


def claiming_to_be_huge(ending):
    """A small image whose header says 24,000 pixels a side."""
    data = cv2.imencode(f".{ending}", np.zeros((77, 77, 3), np.uint8))[1].tobytes()
    if ending == "ppm":
        return data.replace(b"77 77", b"24000 24000")
    if ending == "png":
        chunk = b"IHDR" + struct.pack(">II", 24000, 24000) + data[24:29]
        return data[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + data[33:]
    form = {"jpg": ">H", "bmp": "<I", "tif": "<I", "jp2": ">I"}[ending]
    return data.replace(struct.pack(form, 77), struct.pack(form, 24000))


@pytest.mark.parametrize("ending", ["png", "jpg", "bmp", "tif", "ppm", "jp2"])
def test_a_huge_image_is_refused_from_its_header(tmp_path, monkeypatch, ending):
    sequence = folder_of(tmp_path, [np.zeros((77, 77, 3), np.uint8)] * 2, ending)
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("it was decoded"))
    for number, attempt in ((2, lambda: list(sequence)[1].image), (1, lambda: open_sequence(tmp_path))):
        (tmp_path / f"{number}.{ending}").write_bytes(claiming_to_be_huge(ending))
        with pytest.raises(InputError, match=f"{number}.{ending}: an image of 24000×24000 pixels is over"):
            attempt()
