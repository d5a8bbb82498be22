"""A mixture of Gaussians at every pixel (Stauffer and Grimson 1999), which can be told what not to learn."""

import numpy as np
from numpy import float32

from mottrack.core.arrays import Array, Image, Ints
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.detectors.background.blobs import pixels_of

BACKGROUND, SHADOW, FOREGROUND = 0, 1, 2

_COMPONENTS = 3
_WEIGHT, _VARIANCE = 3, 4  # a component is blue, green, red, weight, variance; the heaviest comes first
_BACKGROUND_WEIGHT = 0.7  # the heaviest components that make up this much are the background
_START_VARIANCE, _MIN_VARIANCE, _MAX_VARIANCE = 30.0, 12.0, 150.0
_ALONE = 0.999  # beside such a weight, letting the rest decay further would change nothing
_HELD_RATE = 0.1  # the share of the learning rate that applies under a target
_DARKEST_SHADOW = 0.45
_SHADOW_TINT = 0.04  # how far from the background's hue a shadow may lie, as a share of its brightness
_QUICKER_CHANGES = 4  # times as often, and by shorter steps, a changed pixel outside the targets learns
_PLANE_PADDING = 80  # five cache lines, so that a pixel's values do not compete for one cache set
_LONGEST_STEP, _MOST_TURNS = 0.12, 16  # such a step leaves a quarter of the pixel's noise in its mean


class PixelMixture:
    """The colours that each pixel has shown, begun from one image. `background` has each one's most usual.

    Most pixels match their heaviest component, or lie under a target. Bands of them take turns to learn,
    by steps that are that much longer, so that a frame touches little of the model's memory.
    """

    def __init__(self, image: Image) -> None:
        self.background = image.copy()
        self._variances = np.zeros(image.size // 3, np.uint8)  # of the background
        # Planes of pixels let the learning vectorise.
        self._model = np.zeros((_COMPONENTS, 5, len(self._variances) + _PLANE_PADDING), float32)
        self._model[0, :3, :-_PLANE_PADDING] = image.reshape(-1, 3).T
        self._model[0, _WEIGHT] = 1
        self._updates = 0

    def update(self, image: Image, held: Image, gain: float, rate: float, threshold: float) -> Image:
        """Label each pixel of `gain` × `image` as background, shadow or foreground, and learn from it.

        A pixel matches a component within `threshold` standard deviations. Where `held` is not 0, new
        colours are learnt slowly.
        """
        if not self._updates:
            self._measure_noise(image, gain)
        self._updates += 1
        turns = min(max(int(_LONGEST_STEP / rate), 1), _MOST_TURNS)
        start, stop = (len(self._variances) * (self._updates % turns + end) // turns for end in range(2))
        colours, usual, limit = image.ravel(), self.background.ravel(), float32(3 * threshold**2)
        learning = self._model, usual, self._variances, colours, held.ravel(), start, stop, float32(gain)
        labels = np.empty(len(self._variances), np.uint8)  # at first, whether each pixel has changed

        _mark_changes(colours, usual, self._variances, float32(gain), limit, labels)
        _learn_unchanged(*learning, float32(rate * turns), labels)
        period = max(turns // _QUICKER_CHANGES, 1)
        free_rate = float32(0 if self._updates % period else rate * period)
        _learn_changed(
            *learning, float32(rate * turns * _HELD_RATE), free_rate, limit, pixels_of(labels), labels
        )
        return labels.reshape(image.shape[:2])

    def replace(self, pixels: Ints, colours: Array) -> None:
        """Make `colours` the background at these flat indices. The old one stays as a minor component."""
        model = self._model
        model[1][:, pixels] = model[0][:, pixels]
        model[0][:3, pixels] = colours.T
        model[:, _WEIGHT, pixels] = [[0.9], [0.1], [0.0]]
        self.background.reshape(-1, 3)[pixels] = np.minimum(colours + 0.5, 255)

    def _measure_noise(self, second_image: Image, gain: float) -> None:
        """Begin with the variance between the first two frames, so that grainy footage is usable at once."""
        errors = ((gain * second_image[::4, ::4] - self.background[::4, ::4]) ** 2).mean(axis=2)
        variance = np.median(errors).clip(_START_VARIANCE, _MAX_VARIANCE)
        self._model[:, _VARIANCE], self._variances[:] = variance, variance


@kernel
def _mark_changes(
    colours: Image, usual: Image, variances: Image, gain: float32, limit: float32, changed: Image
) -> None:
    """A pixel matches a colour if their squared distance is below `limit` times its variance."""
    for pixel in range(len(changed)):
        distance = float32(0)
        for channel in range(3):
            difference = gain * colours[3 * pixel + channel] - usual[3 * pixel + channel]
            distance += difference * difference
        changed[pixel] = distance >= limit * variances[pixel]


@kernel
def _learn_unchanged(
    model: Array,
    usual: Image,
    variances: Image,
    colours: Image,
    held: Image,
    start: int,
    stop: int,
    gain: float32,
    rate: float32,
    changed: Image,
) -> None:
    """Move the heaviest component towards each pixel that matches it, in the band that has its turn."""
    first = max(start, 0)  # tells the compiler that no index wraps around
    for offset in range(stop - first):
        pixel = first + offset
        step = (float32(_HELD_RATE) * rate if held[pixel] else rate) * (changed[pixel] == 0)
        decay = step * (model[0, _WEIGHT, pixel] < float32(_ALONE))
        weight = model[0, _WEIGHT, pixel] + decay * (float32(1) - model[0, _WEIGHT, pixel])
        model[0, _WEIGHT, pixel], step, distance = weight, step / weight, float32(0)
        for k in range(1, _COMPONENTS):
            model[k, _WEIGHT, pixel] -= decay * model[k, _WEIGHT, pixel]
        for channel in range(3):
            difference = gain * colours[3 * pixel + channel] - model[0, channel, pixel]
            model[0, channel, pixel] += step * difference
            distance += difference * difference
        variance = _next_variance(model[0, _VARIANCE, pixel], distance, step)
        model[0, _VARIANCE, pixel], variances[pixel] = variance, np.int32(variance)
    for offset in range(stop - first):  # as one loop, the two would not vectorise
        for channel in range(3):
            usual[3 * (first + offset) + channel] = _level(model[0, channel, first + offset])


@kernel
def _learn_changed(
    model: Array,
    usual: Image,
    variances: Image,
    colours: Image,
    held: Image,
    start: int,
    stop: int,
    gain: float32,
    held_rate: float32,
    free_rate: float32,
    limit: float32,
    pixels: Ints,
    labels: Image,
) -> None:
    """Label each of the `pixels`. Move the component that it matches towards it, or replace the lightest."""
    for index in range(len(pixels)):
        pixel, byte = pixels[index], 3 * pixels[index]
        blue, green, red = gain * colours[byte], gain * colours[byte + 1], gain * colours[byte + 2]
        is_shadow = _is_shadow(usual[byte], usual[byte + 1], usual[byte + 2], blue, green, red)
        labels[pixel] = SHADOW if is_shadow else FOREGROUND
        step = held_rate * (start <= pixel < stop) if held[pixel] else free_rate
        if not step and model[0, _WEIGHT, pixel] >= _BACKGROUND_WEIGHT:
            continue  # no lighter component is background, and none learns now

        match, is_new, heavier = 0, True, 0.0
        for match in range(_COMPONENTS):
            b, g, r = (
                blue - model[match, 0, pixel],
                green - model[match, 1, pixel],
                red - model[match, 2, pixel],
            )
            distance = b * b + g * g + r * r
            if distance < limit * model[match, _VARIANCE, pixel] and model[match, _WEIGHT, pixel] > 0:
                is_new = False
                break
            heavier += model[match, _WEIGHT, pixel]
        if not is_new and heavier < _BACKGROUND_WEIGHT:
            labels[pixel] = BACKGROUND
        if not step:
            continue

        for k in range(_COMPONENTS):
            model[k, _WEIGHT, pixel] -= step * model[k, _WEIGHT, pixel]
        weight = step if is_new else step + model[match, _WEIGHT, pixel]
        step /= weight
        model[match, 0, pixel] += step * b
        model[match, 1, pixel] += step * g
        model[match, 2, pixel] += step * r
        variance = _next_variance(model[match, _VARIANCE, pixel], distance, step)
        model[match, _WEIGHT, pixel] = weight
        model[match, _VARIANCE, pixel] = float32(_START_VARIANCE) if is_new else variance

        while match > 0 and weight > model[match - 1, _WEIGHT, pixel]:  # keep the order by weight
            for i in range(5):
                lighter = model[match - 1, i, pixel]
                model[match - 1, i, pixel], model[match, i, pixel] = model[match, i, pixel], lighter
            match -= 1
        if match == 0:
            variances[pixel] = np.int32(model[0, _VARIANCE, pixel])
            for channel in range(3):
                usual[byte + channel] = _level(model[0, channel, pixel])


@inner_kernel
def _level(mean: float32) -> np.int32:
    return np.int32(min(mean + float32(0.5), float32(255)))


@inner_kernel
def _next_variance(variance: float32, distance: float32, step: float32) -> float32:
    """A step towards the squared `distance`, which is summed over three channels."""
    moved = variance + step * (distance * float32(1 / 3) - variance)
    return min(max(moved, float32(_MIN_VARIANCE)), float32(_MAX_VARIANCE))


@inner_kernel
def _is_shadow(b: float32, g: float32, r: float32, blue: float32, green: float32, red: float32) -> np.bool_:
    """A shadow is the background's colour (b, g, r), darker (Horprasert et al. 1999)."""
    power = float32(b * b + g * g + r * r + 1)
    shade = (blue * b + green * g + red * r) / power
    tint = blue * blue + green * green + red * red - shade * shade * power  # by Pythagoras
    is_same_hue = tint < 3 * _MIN_VARIANCE + _SHADOW_TINT * _SHADOW_TINT * shade * shade * power
    return is_same_hue & (shade > _DARKEST_SHADOW) & (shade < 1)
