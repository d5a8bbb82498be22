"""A mixture of Gaussians at every pixel (Stauffer and Grimson 1999), which can be told what not to learn."""

import numpy as np

from mottrack.core.arrays import Array, Image, Ints
from mottrack.core.kernels import fast_kernel, run_split

BACKGROUND, SHADOW, FOREGROUND = 0, 1, 2

_COMPONENTS = 3
_WEIGHT, _VARIANCE = 3, 4  # a component is blue, green, red, weight, variance; the heaviest comes first
_BACKGROUND_WEIGHT = 0.7  # the heaviest components that make up this much are the background
_START_VARIANCE, _MIN_VARIANCE, _MAX_VARIANCE = 30.0, 12.0, 150.0
_HELD_RATE = 0.1  # the share of the learning rate that applies under a target
_DARKEST_SHADOW = 0.45
_SHADOW_TINT = 0.04  # how far from the background's hue a shadow may lie, as a share of its brightness


class PixelMixture:
    """The colours that each pixel has shown, begun from one image."""

    def __init__(self, image: Image) -> None:
        # Components come first, so that the usual pixel, which matches its first, touches no other memory.
        self._model = np.zeros((_COMPONENTS, *image.shape[:2], 5), np.float32)
        self._model[0, ..., :3] = image
        self._model[0, ..., _WEIGHT] = 1
        self._noise_known = False

    @property
    def background(self) -> Array:
        """Each pixel's most usual colour, as a view."""
        return self._model[0, ..., :3]

    def update(self, image: Image, held: Image, gain: float, rate: float, threshold: float) -> Image:
        """Label each pixel of `gain` × `image` as background, shadow or foreground, and learn from it.

        A pixel matches a component within `threshold` standard deviations. Where `held` is not 0, new
        colours are learnt slowly.
        """
        if not self._noise_known:
            self._measure_noise(image, gain)
        labels = np.empty(image.shape[:2], np.uint8)
        settings = np.float32(gain), np.float32(rate), np.float32(threshold**2)
        run_split(_update_rows, len(image), self._model, image, held, labels, *settings, grain=64)
        return labels

    def replace(self, pixels: Ints, colours: Array) -> None:
        """Make `colours` the background at these flat indices. The old one stays as a minor component."""
        model = self._model.reshape(_COMPONENTS, -1, 5)
        model[1, pixels] = model[0, pixels]
        model[0, pixels, :3] = colours
        model[:, pixels, _WEIGHT] = np.array([[0.9], [0.1], [0.0]])

    def _measure_noise(self, second_image: Image, gain: float) -> None:
        """Begin with the variance between the first two frames, so that grainy footage is usable at once."""
        errors = ((gain * second_image[::4, ::4] - self.background[::4, ::4]) ** 2).mean(axis=2)
        self._model[..., _VARIANCE] = np.median(errors).clip(_START_VARIANCE, _MAX_VARIANCE)
        self._noise_known = True


@fast_kernel
def _update_rows(
    start: int,
    stop: int,
    model: Array,
    image: Image,
    held: Image,
    labels: Image,
    gain: float,
    rate: float,
    threshold: float,
) -> None:
    for y in range(start, stop):
        for x in range(image.shape[1]):
            blue, green, red = gain * image[y, x, 0], gain * image[y, x, 1], gain * image[y, x, 2]
            match, heavier, distance = _COMPONENTS, 0.0, 0.0
            for k in range(_COMPONENTS):
                distance = (
                    (blue - model[k, y, x, 0]) ** 2
                    + (green - model[k, y, x, 1]) ** 2
                    + (red - model[k, y, x, 2]) ** 2
                )
                if distance < 3 * threshold * model[k, y, x, _VARIANCE] and model[k, y, x, _WEIGHT] > 0:
                    match = k
                    break
                heavier += model[k, y, x, _WEIGHT]
            if match < _COMPONENTS and heavier < _BACKGROUND_WEIGHT:
                labels[y, x] = BACKGROUND
            else:
                labels[y, x] = SHADOW if _is_shadow(model, y, x, blue, green, red) else FOREGROUND
            step = rate * _HELD_RATE if held[y, x] else rate
            _learn(model, y, x, match, blue, green, red, distance / 3, step)


@fast_kernel
def _is_shadow(model: Array, y: int, x: int, blue: float, green: float, red: float) -> bool:
    """A shadow is the background's colour, darker (Horprasert et al. 1999)."""
    b, g, r = model[0, y, x, 0], model[0, y, x, 1], model[0, y, x, 2]
    power = b * b + g * g + r * r + 1
    shade = (blue * b + green * g + red * r) / power
    if not _DARKEST_SHADOW < shade < 1:
        return False
    tint = (blue - shade * b) ** 2 + (green - shade * g) ** 2 + (red - shade * r) ** 2
    return tint < 3 * _MIN_VARIANCE + (_SHADOW_TINT * shade) ** 2 * power


@fast_kernel
def _learn(
    model: Array, y: int, x: int, match: int, blue: float, green: float, red: float, error: float, rate: float
) -> None:
    """Move the matched component towards the pixel, or replace the lightest, and keep the order by weight."""
    if match > 0 or model[0, y, x, _WEIGHT] < 0.999:  # letting the rest decay further would change nothing
        for k in range(_COMPONENTS):
            model[k, y, x, _WEIGHT] *= 1 - rate
        if match == _COMPONENTS:
            match, error = _COMPONENTS - 1, _START_VARIANCE
            model[match, y, x, _WEIGHT] = 0
        model[match, y, x, _WEIGHT] += rate
    step = rate / model[match, y, x, _WEIGHT]
    model[match, y, x, 0] += step * (blue - model[match, y, x, 0])
    model[match, y, x, 1] += step * (green - model[match, y, x, 1])
    model[match, y, x, 2] += step * (red - model[match, y, x, 2])
    variance = model[match, y, x, _VARIANCE] + step * (error - model[match, y, x, _VARIANCE])
    model[match, y, x, _VARIANCE] = min(max(variance, _MIN_VARIANCE), _MAX_VARIANCE)
    while match > 0 and model[match, y, x, _WEIGHT] > model[match - 1, y, x, _WEIGHT]:
        for i in range(5):
            model[match, y, x, i], model[match - 1, y, x, i] = (
                model[match - 1, y, x, i],
                model[match, y, x, i],
            )
        match -= 1
