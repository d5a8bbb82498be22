"""A mixture of Gaussians at every pixel (Stauffer and Grimson 1999), which can be told what not to learn."""

import numpy as np

from mottrack.core.arrays import Array, Image, Ints
from mottrack.core.kernels import fast_kernel, inner_kernel, run_split

BACKGROUND, SHADOW, FOREGROUND = 0, 1, 2

_COMPONENTS = 3
_WEIGHT, _VARIANCE = 3, 4  # a component is blue, green, red, weight, variance; the heaviest comes first
_BACKGROUND_WEIGHT = 0.7  # the heaviest components that make up this much are the background
_START_VARIANCE, _MIN_VARIANCE, _MAX_VARIANCE = 30.0, 12.0, 150.0
_HELD_RATE = 0.1  # the share of the learning rate that applies under a target
_DARKEST_SHADOW = 0.45
_SHADOW_TINT = 0.04  # how far from the background's hue a shadow may lie, as a share of its brightness
_STRETCH = 64
_LONGEST_STEP, _MOST_TURNS = 0.12, 16  # such a step leaves a quarter of the pixel's noise in its mean


class PixelMixture:
    """The colours that each pixel has shown, begun from one image. `background` has each one's most usual.

    Most pixels match their heaviest component, or lie under a target. Their rows take turns to learn, by
    steps that are that much longer, so that a frame touches little of the model's memory.
    """

    def __init__(self, image: Image) -> None:
        self.background = image.copy()
        self._variances = np.zeros(image.shape[:2], np.uint8)  # of the background
        # Components come first, so that the usual pixel, which matches its first, touches no other memory.
        self._model = np.zeros((_COMPONENTS, *image.shape[:2], 5), np.float32)
        self._model[0, ..., :3] = image
        self._model[0, ..., _WEIGHT] = 1
        self._updates = 0

    def update(self, image: Image, held: Image, gain: float, rate: float, threshold: float) -> Image:
        """Label each pixel of `gain` × `image` as background, shadow or foreground, and learn from it.

        A pixel matches a component within `threshold` standard deviations. Where `held` is not 0, new
        colours are learnt slowly.
        """
        if not self._updates:
            self._measure_noise(image, gain)
        self._updates += 1
        labels = np.empty(image.shape[:2], np.uint8)
        turns = min(max(int(_LONGEST_STEP / rate), 1), _MOST_TURNS)
        arrays = self._model, self.background, self._variances, image, held, labels
        settings = np.float32(gain), np.float32(rate), np.float32(3 * threshold**2), self._updates, turns
        run_split(_update_rows, len(image), *arrays, *settings, grain=128)
        return labels

    def replace(self, pixels: Ints, colours: Array) -> None:
        """Make `colours` the background at these flat indices. The old one stays as a minor component."""
        model = self._model.reshape(_COMPONENTS, -1, 5)
        model[1, pixels] = model[0, pixels]
        model[0, pixels, :3] = colours
        model[:, pixels, _WEIGHT] = np.array([[0.9], [0.1], [0.0]])
        self.background.reshape(-1, 3)[pixels] = np.minimum(colours + 0.5, 255)

    def _measure_noise(self, second_image: Image, gain: float) -> None:
        """Begin with the variance between the first two frames, so that grainy footage is usable at once."""
        errors = ((gain * second_image[::4, ::4] - self.background[::4, ::4]) ** 2).mean(axis=2)
        variance = np.median(errors).clip(_START_VARIANCE, _MAX_VARIANCE)
        self._model[..., _VARIANCE], self._variances[:] = variance, variance


@fast_kernel
def _update_rows(
    start: int,
    stop: int,
    model: Array,
    background: Image,
    variances: Image,
    image: Image,
    held: Image,
    labels: Image,
    gain: float,
    rate: float,
    limit: float,
    updates: int,
    turns: int,
) -> None:
    """A pixel matches a component if their squared distance is below `limit` times its variance."""
    columns = np.empty(image.shape[1], np.uint32)
    for y in range(start, stop):
        _mark_changes(image[y].ravel(), background[y].ravel(), variances[y], gain, limit, labels[y])
        has_turn = (y + updates) % turns == 0
        if has_turn:
            _learn_unchanged(
                model, y, background[y], variances[y], image[y], held[y], labels[y], gain, rate * turns
            )
        count = _changed_columns(labels[y], columns)
        for x in columns[:count]:
            blue, green, red = gain * image[y, x, 0], gain * image[y, x, 1], gain * image[y, x, 2]
            match, heavier, distance = _COMPONENTS, 0.0, 0.0
            for k in range(_COMPONENTS):
                distance = (
                    (blue - model[k, y, x, 0]) ** 2
                    + (green - model[k, y, x, 1]) ** 2
                    + (red - model[k, y, x, 2]) ** 2
                )
                if distance < limit * model[k, y, x, _VARIANCE] and model[k, y, x, _WEIGHT] > 0:
                    match = k
                    break
                heavier += model[k, y, x, _WEIGHT]
            if match < _COMPONENTS and heavier < _BACKGROUND_WEIGHT:
                labels[y, x] = BACKGROUND
            elif _is_shadow(model[0, y, x, 0], model[0, y, x, 1], model[0, y, x, 2], blue, green, red):
                labels[y, x] = SHADOW
            else:
                labels[y, x] = FOREGROUND
            if held[y, x] and not has_turn:
                continue

            # Move the matched component towards the pixel, or replace the lightest.
            step = rate * turns * _HELD_RATE if held[y, x] else rate
            for k in range(_COMPONENTS):
                model[k, y, x, _WEIGHT] *= 1 - step
            if match == _COMPONENTS:
                match, distance = _COMPONENTS - 1, 3 * _START_VARIANCE
                model[match, y, x, _WEIGHT] = 0
            model[match, y, x, _WEIGHT] += step
            step /= model[match, y, x, _WEIGHT]
            model[match, y, x, 0] += step * (blue - model[match, y, x, 0])
            model[match, y, x, 1] += step * (green - model[match, y, x, 1])
            model[match, y, x, 2] += step * (red - model[match, y, x, 2])
            variance = (1 - step) * model[match, y, x, _VARIANCE] + step * distance / 3
            model[match, y, x, _VARIANCE] = min(max(variance, _MIN_VARIANCE), _MAX_VARIANCE)

            # Keep the order by weight.
            while match > 0 and model[match, y, x, _WEIGHT] > model[match - 1, y, x, _WEIGHT]:
                for i in range(5):
                    lighter = model[match - 1, y, x, i]
                    model[match - 1, y, x, i], model[match, y, x, i] = model[match, y, x, i], lighter
                match -= 1
            if match == 0:
                variances[y, x] = model[0, y, x, _VARIANCE]
                for channel in range(3):
                    background[y, x, channel] = min(model[0, y, x, channel] + 0.5, 255.0)


@inner_kernel
def _learn_unchanged(
    model: Array,
    y: int,
    background: Image,
    variances: Image,
    row: Image,
    held: Image,
    changed: Image,
    gain: float,
    rate: float,
) -> None:
    """Move the heaviest component towards each pixel of a row that matches it."""
    heaviest, one = model[0, y], np.float32(1)
    for x in range(len(changed)):
        if changed[x]:
            continue
        step = np.float32(rate * _HELD_RATE) if held[x] else np.float32(rate)
        if heaviest[x, _WEIGHT] < 0.999:  # letting the rest decay further would change nothing
            for k in range(_COMPONENTS):
                model[k, y, x, _WEIGHT] *= one - step
            heaviest[x, _WEIGHT] += step
            step /= heaviest[x, _WEIGHT]
        error = np.float32(0)
        for channel in range(3):
            difference = gain * np.float32(row[x, channel]) - heaviest[x, channel]
            mean = heaviest[x, channel] + step * difference
            heaviest[x, channel], background[x, channel] = mean, min(np.int32(mean + np.float32(0.5)), 255)
            error += difference * difference / np.float32(3)
        variance = heaviest[x, _VARIANCE] + step * (error - heaviest[x, _VARIANCE])
        variance = min(max(variance, np.float32(_MIN_VARIANCE)), np.float32(_MAX_VARIANCE))
        heaviest[x, _VARIANCE], variances[x] = variance, np.int32(variance)


@inner_kernel
def _mark_changes(
    row: Image, usual: Image, variances: Image, gain: float, limit: float, changed: Image
) -> None:
    """Which pixels of a flat row do not match their usual colour."""
    for x in range(len(changed)):
        distance = np.float32(0)
        for channel in range(3):
            difference = gain * np.float32(row[3 * x + channel]) - np.float32(usual[3 * x + channel])
            distance += difference * difference
        changed[x] = distance >= limit * np.float32(variances[x])


@inner_kernel
def _changed_columns(changed: Image, columns: Ints) -> int:
    """Fill `columns` and count them. Stretches without a change are passed over at once."""
    count = 0
    for start in range(0, len(changed), _STRETCH):
        stretch, found = changed[start : start + _STRETCH], np.uint8(0)
        for x in range(len(stretch)):
            found = np.uint8(found | stretch[x])
        for x in range(len(stretch) if found else 0):
            columns[count] = start + x
            count += stretch[x]
    return count


@inner_kernel
def _is_shadow(b: float, g: float, r: float, blue: float, green: float, red: float) -> bool:
    """A shadow is the background's colour (b, g, r), darker (Horprasert et al. 1999)."""
    power = b * b + g * g + r * r + 1
    shade = (blue * b + green * g + red * r) / power
    if not _DARKEST_SHADOW < shade < 1:
        return False
    tint = (blue - shade * b) ** 2 + (green - shade * g) ** 2 + (red - shade * r) ** 2
    return tint < 3 * _MIN_VARIANCE + (_SHADOW_TINT * shade) ** 2 * power
