"""The pictures of the crowd scene: a street, a signpost and walkers."""

from itertools import pairwise

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.opencv import cv2
from mottrack.data.synthetic.scene import as_image, grain

KERB = 0.36  # where the pavement begins, as a share of the image's height
POSES = 8
_SPRITE = (40, 104)
_OVERSAMPLING = 2
_SKINS = [(150, 185, 235), (110, 150, 205), (70, 105, 160), (50, 70, 110)]


def paint_street(size: tuple[int, int], rng: np.random.Generator) -> Image:
    """Shop fronts above a paved square."""
    width, height = size
    kerb = round(KERB * height)
    picture = np.full((height, width, 3), (158, 163, 168), np.uint8)
    edges = np.linspace(0, width, 6).round().astype(int)
    for left, right in pairwise(edges):
        picture[:kerb, left:right] = (
            np.array([150, 170, 190]) + rng.integers(-22, 22, 3) + rng.integers(-20, 20)
        )
        pane = (right - left) // 7
        for x in range(left + pane, right - pane, 2 * pane):
            picture[kerb // 8 : kerb * 3 // 8, x : x + pane] = 135, 115, 95
            picture[kerb // 2 : kerb * 7 // 8, x : x + pane] = 125, 108, 92
    joint = 138, 142, 147
    for step in range(-12, 13):
        top, bottom = (width // 2 + step * width // 22, kerb), (width // 2 + step * width // 6, height)
        cv2.line(picture, top, bottom, joint, 1, cv2.LINE_AA)
    for share in np.linspace(0, 1, 9) ** 1.7:
        picture[min(round(kerb + share * (height - kerb)), height - 1)] = joint
    return as_image(picture + 3 * grain(size, 3, rng) + 4 * grain(size, 40, rng))


def paint_signpost() -> Image:
    """An advertising column that is wide enough to hide a walker."""
    sprite = np.full((160, 32, 4), (70, 88, 48, 255), np.uint8)
    sprite[16:66, 3:-3, :3] = 205, 225, 235
    sprite[74:124, 3:-3, :3] = 95, 150, 215
    sprite[24:60:8, 7:-7, :3] = 90, 90, 90
    return sprite


def paint_walker(rng: np.random.Generator) -> list[Image]:
    """One person's sprites, for each pose of a stride."""
    size = _SPRITE[0] * _OVERSAMPLING, _SPRITE[1] * _OVERSAMPLING
    stripes = np.sin(np.arange(size[1]) * rng.uniform(0.15, 0.5))[:, None, None] * rng.uniform(0, 0.25)
    shading = 1 + 0.09 * grain(size, 10, rng)
    cloths = [
        np.zeros(3),
        _dye(rng, value=(40, 140)) * shading,
        _dye(rng, value=(70, 235)) * (shading + stripes),
        np.array(_SKINS[rng.integers(len(_SKINS))]),
        np.array([0.5, 0.7, 1.0]) * rng.uniform(25, 110),
    ]
    sprites = []
    for pose in range(POSES):
        parts = _body_parts(size, np.sin(2 * np.pi * pose / POSES))[..., None]
        colour = np.choose(parts, cloths)
        small = cv2.resize(
            np.dstack([colour, parts > 0]).astype(np.float32), _SPRITE, interpolation=cv2.INTER_AREA
        )
        opacity = small[..., 3:]
        sprites.append(as_image(np.dstack([small[..., :3] / np.maximum(opacity, 1e-3), 255 * opacity])))
    return sprites


def _dye(rng: np.random.Generator, value: tuple[int, int]) -> Floats:
    hsv = np.array([[[rng.integers(180), rng.integers(50, 220), rng.integers(*value)]]], np.uint8)
    return cv2.cvtColor(hsv, cv2.COLOR_HSV2BGR)[0, 0].astype(float)


def _body_parts(size: tuple[int, int], swing: float) -> Image:
    """A figure that fills its box: 1 is trousers, 2 shirt, 3 skin and 4 hair."""
    parts = np.zeros(size[::-1], np.uint8)

    def stroke(part: int, start: tuple[float, float], end: tuple[float, float], thickness: float) -> None:
        ends = (np.array([start, end]) * size).round().astype(int).tolist()
        cv2.line(parts, *ends, part, round(thickness * size[0]))

    for side in (-1, 1):
        stroke(1, (0.5 + 0.13 * side, 0.54), (0.5 + side * (0.2 + 0.13 * swing * side), 0.95), 0.27)
        stroke(2, (0.5 + 0.28 * side, 0.21), (0.5 + 0.4 * side, 0.46 + 0.03 * swing * side), 0.19)
    stroke(2, (0.5, 0.26), (0.5, 0.45), 0.6)
    stroke(4, (0.5, 0.065), (0.5, 0.075), 0.35)
    stroke(3, (0.5, 0.09), (0.5, 0.105), 0.28)
    return parts
