"""What moves in front of a fixed camera: one clean mask a frame, without shadows or ghosts."""

import math

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.detectors.background.blobs import pixels_of
from mottrack.detectors.background.ghosts import Stillness, ghost_pixels
from mottrack.detectors.background.mixture import BACKGROUND, FOREGROUND, PixelMixture

_MAX_PIXELS = 600_000  # larger frames are shrunk by a whole factor
_GAIN_STRIDE = 12
_MAX_GAIN = 2.0  # unbounded, a black first frame would scale every later one to black
_UNSETTLED_SHARE = 0.6  # more foreground than this is a cut or a camera move, not targets
_MIN_SOLID_SHARE = 0.1  # a blob with less solid foreground than this has nothing to cast a shadow
_SETTLED_GHOST_SHARE = 0.42
_PLAIN_GHOST_SHARE = 0.22  # stricter, since a whole blob may be a ghost and a target together
_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


class Foreground:
    """A mixture-of-Gaussians background model with its clean-up. Give it one sequence's frames in order.

    `memory` is the time constant of learning in seconds, and `threshold` the number of standard deviations
    at which a pixel is foreground. `shadows` and `ghosts` switch the removal of each. `restarts` counts
    how often the whole picture changed, so that the model began anew, `seconds` is what the latest
    frame counted for, and `image` is that frame at the model's resolution.
    """

    _mixture: PixelMixture
    image: Image
    _stillness: Stillness

    def __init__(
        self, *, memory: float = 15.0, threshold: float = 3.0, shadows: bool = True, ghosts: bool = True
    ) -> None:
        self.restarts = 0
        self._memory, self._threshold, self._shadows, self._ghosts = memory, threshold, shadows, ghosts
        self._mask: Image = np.zeros((0, 0), np.uint8)
        self._gain = 1.0
        self.seconds, self._time = 0.0, math.inf

    def update(self, frame: Frame) -> Image:
        """The frame's mask: height × width, uint8, 255 on the foreground. The first frame's is empty."""
        mask = self.update_shrunk(frame)
        if mask.shape == frame.image.shape[:2]:
            return mask.copy()
        return cv2.compare(cv2.resize(mask, frame.size, interpolation=cv2.INTER_LINEAR), 127, cv2.CMP_GT)

    def update_shrunk(self, frame: Frame) -> Image:
        """The same at the model's own resolution, which is lower for large frames. Not to be changed."""
        self.image = _shrunk(frame.image)
        # A picture counts for the time since the last, but for a second at most, however long the pause.
        self.seconds = max(min(round(frame.time - self._time, 9), 1.0), 1 / frame.fps)
        self._time = frame.time
        if self.image.shape[:2] != self._mask.shape:
            return self._restart()
        self._gain = _exposure_gain(self.image, self._mixture.background)
        rate = min(self.seconds / self._memory, 0.5)
        labels = self._mixture.update(self.image, self._mask, self._gain, rate, self._threshold)
        changed = _despeckled(cv2.threshold(labels, BACKGROUND, 255, cv2.THRESH_BINARY)[1])
        pixels = pixels_of(changed)
        if len(pixels) > _UNSETTLED_SHARE * changed.size:
            self.restarts += 1
            return self._restart()
        if self._ghosts:
            self._remove_ghosts(changed, self.seconds)
        if self._shadows:
            _remove_shadows(changed.ravel(), changed.shape[1], pixels, labels.ravel(), np.empty_like(pixels))
        self._mask = _closed(changed, pixels)
        return self._mask

    def reveal(self, pixels: Ints) -> None:
        """Take the latest `image` as background at these flat indices."""
        if len(pixels):
            self._mixture.replace(pixels, self._gain * self.image.reshape(-1, 3)[pixels])

    def _restart(self) -> Image:
        self._mixture, self._mask = PixelMixture(self.image), np.zeros(self.image.shape[:2], np.uint8)
        self._stillness = Stillness(self.image)
        return self._mask

    def _remove_ghosts(self, changed: Image, seconds: float) -> None:
        """Learn ghosts that have settled, even where targets touch them, and hide those that stand alone."""
        view = changed, self.image, self._gain, self._mixture.background
        if (settled := self._stillness.settled(self.image, changed, seconds)) is not None:
            ghosts = ghost_pixels(_despeckled(settled), _SETTLED_GHOST_SHARE, *view)
            self.reveal(ghosts)
            changed.ravel()[ghosts] = 0
        changed.ravel()[ghost_pixels(changed, _PLAIN_GHOST_SHARE, *view)] = 0


def _shrunk(image: Image) -> Image:
    """Read-only at any size, so that the kernels compile once."""
    height, width = image.shape[:2]
    factor = math.ceil(math.sqrt(height * width / _MAX_PIXELS))
    if factor > 1:
        size = max(width // factor, 1), max(height // factor, 1)
        image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        image.flags.writeable = False
    return image


def _despeckled(mask: Image) -> Image:
    return cv2.medianBlur(mask, 3)


def _closed(mask: Image, pixels: Ints) -> Image:
    """Without specks and small holes. Only the rows around its `pixels` are worked on."""
    if not len(pixels):
        return mask
    top, bottom = int(pixels[0]) // mask.shape[1], int(pixels[-1]) // mask.shape[1] + 1
    rows = slice(max(top - len(_DISC), 0), bottom + len(_DISC))
    mask[rows] = cv2.morphologyEx(_despeckled(mask[rows]), cv2.MORPH_CLOSE, _DISC)
    return mask


def _exposure_gain(image: Image, background: Image) -> float:
    """The factor that undoes a change of exposure or daylight."""
    grid = np.empty_like(image[::_GAIN_STRIDE, ::_GAIN_STRIDE, 0], float, order="C")
    _compare_brightness(image, background, grid)
    ratios = grid.ravel()
    ratios.partition(len(ratios) // 2)
    return min(max(float(ratios[len(ratios) // 2]), 1 / _MAX_GAIN), _MAX_GAIN)


@kernel
def _compare_brightness(image: Image, background: Image, ratios: Floats) -> None:
    for i in range(len(ratios)):
        for j in range(ratios.shape[1]):
            y, x, usual, now = _GAIN_STRIDE * i, _GAIN_STRIDE * j, 1.0, 1.0
            for channel in range(3):
                usual, now = usual + background[y, x, channel], now + image[y, x, channel]
            ratios[i, j] = usual / now


@kernel
def _remove_shadows(changed: Image, width: int, pixels: Ints, labels: Image, blob: Ints) -> None:
    """Flood each `blob` of the flat mask `changed` from its `pixels`, and put back all but its shadow.

    A blob that is all shadow is kept: it is a grey target on a paler ground.
    """
    kept = 0
    for index in range(len(pixels)):
        if not changed[pixels[index]]:
            continue
        blob[kept], changed[pixels[index]] = pixels[index], 0
        start, done, stop, solid = kept, kept, kept + 1, 0
        while done < stop:
            pixel = blob[done]
            done, solid, column = done + 1, solid + (labels[pixel] == FOREGROUND), pixel % width
            for down in range(-1, 2):
                for right in range(-1, 2):
                    other = np.uint32(pixel + down * width + right)  # a negative index becomes huge
                    if other < len(changed) and changed[other] and 0 <= column + right < width:
                        blob[stop], changed[other] = other, 0
                        stop += 1
        for k in range(start, stop):
            blob[kept] = blob[k]
            kept += labels[blob[k]] == FOREGROUND or solid < _MIN_SOLID_SHARE * (stop - start)
    for k in range(kept):
        changed[blob[k]] = 255
