"""What moves in front of a fixed camera: one clean mask a frame, without shadows or ghosts."""

import math

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.detectors.background.ghosts import Stillness, ghost_pixels
from mottrack.detectors.background.mixture import BACKGROUND, FOREGROUND, PixelMixture

_MAX_PIXELS = 600_000  # larger frames are shrunk by a whole factor
_GAIN_STRIDE = 12
_MAX_GAIN = 2.0  # unbounded, a black first frame would scale every later one to black
_UNSETTLED_SHARE = 0.6  # more foreground than this is a cut or a camera move, not targets
_MIN_SOLID_SHARE = 0.1  # a blob with less solid foreground than this has nothing to cast a shadow
_SETTLED_GHOST_SHARE = 0.42
_PLAIN_GHOST_SHARE = 0.22  # stricter, since a whole blob may be a ghost and a target together
_FLOODED = 1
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
        # One picture is worth a second at most, however long the pause before it.
        periods = (
            min(round((frame.time - self._time) * frame.fps, 6), frame.fps) if frame.time > self._time else 1
        )
        self.seconds, self._time = max(periods, 1) / frame.fps, frame.time
        if self.image.shape[:2] != self._mask.shape:
            return self._restart()
        self._gain = _exposure_gain(self.image, self._mixture.background)
        rate = min(self.seconds / self._memory, 0.5)
        labels = self._mixture.update(self.image, self._mask, self._gain, rate, self._threshold)
        changed = _despeckled(cv2.compare(labels, BACKGROUND, cv2.CMP_NE))
        if cv2.countNonZero(changed) > _UNSETTLED_SHARE * changed.size:
            self.restarts += 1
            return self._restart()
        if self._ghosts:
            self._remove_ghosts(changed, self.seconds)
        if self._shadows:
            _clear_shadows(changed, np.flatnonzero(changed > 0), labels)
        self._mask = cv2.morphologyEx(_despeckled(changed), cv2.MORPH_CLOSE, _DISC)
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


def _exposure_gain(image: Image, background: Image) -> float:
    """The factor that undoes a change of exposure or daylight."""
    ratios = _brightness_ratios(image, background)
    ratios.partition(len(ratios) // 2)
    return min(max(float(ratios[len(ratios) // 2]), 1 / _MAX_GAIN), _MAX_GAIN)


@kernel
def _brightness_ratios(image: Image, background: Image) -> Floats:
    rows, columns = range(0, image.shape[0], _GAIN_STRIDE), range(0, image.shape[1], _GAIN_STRIDE)
    ratios, count = np.empty(len(rows) * len(columns)), 0
    for y in rows:
        for x in columns:
            usual = now = 1.0
            for channel in range(3):
                usual, now = usual + background[y, x, channel], now + image[y, x, channel]
            ratios[count] = usual / now
            count += 1
    return ratios


@kernel
def _clear_shadows(changed: Image, pixels: Ints, labels: Image) -> None:
    """Flood each blob of `changed`, whose flat indices are `pixels`, and take out its shadow.

    A blob that is all shadow is kept: it is a grey target on a paler ground.
    """
    height, width = changed.shape
    blob, flat = np.empty((len(pixels), 2), np.int64), changed.ravel()
    for pixel in pixels:
        if flat[pixel] != 255:
            continue
        blob[0, 0], blob[0, 1] = pixel // width, pixel % width
        flat[pixel], size, done, solid = _FLOODED, 1, 0, 0
        while done < size:
            y, x = blob[done, 0], blob[done, 1]
            done, solid = done + 1, solid + (labels[y, x] == FOREGROUND)
            for v in range(max(y - 1, 0), min(y + 2, height)):
                for u in range(max(x - 1, 0), min(x + 2, width)):
                    if changed[v, u] == 255:
                        changed[v, u], blob[size, 0], blob[size, 1] = _FLOODED, v, u
                        size += 1
        if solid >= _MIN_SOLID_SHARE * size:
            for k in range(size):
                if labels[blob[k, 0], blob[k, 1]] != FOREGROUND:
                    changed[blob[k, 0], blob[k, 1]] = 0
    for pixel in pixels:
        flat[pixel] = 255 if flat[pixel] else 0
