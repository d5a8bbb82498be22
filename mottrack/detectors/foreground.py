"""What moves in front of a fixed camera: one clean mask a frame, without shadows or ghosts."""

import math

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Image, Ints
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.detectors.mixture import BACKGROUND, FOREGROUND, PixelMixture

_MAX_PIXELS = 600_000  # larger frames are shrunk by a whole factor
_GAIN_STRIDE = 12
_UNSETTLED_SHARE = 0.6  # more foreground than this is a cut or a camera move, not targets
_MIN_SOLID_SHARE = 0.1  # a blob with less solid foreground than this has nothing to cast a shadow
_GHOST_SHARE = 0.4
_OUTLINE_REACH = 2
_SQUARE = np.ones((3, 3), np.uint8)
_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


class Foreground:
    """A mixture-of-Gaussians background model with its clean-up. Give it the frames of one sequence in order.

    `memory` is the time constant of learning in seconds, and `threshold` the number of standard deviations
    at which a pixel is foreground. `shadows` and `ghosts` switch the removal of each.
    """

    def __init__(
        self, *, memory: float = 15.0, threshold: float = 3.0, shadows: bool = True, ghosts: bool = True
    ) -> None:
        self.restarts = 0
        self._memory, self._threshold, self._shadows, self._ghosts = memory, threshold, shadows, ghosts
        self._mixture: PixelMixture | None = None
        self._mask: Image = np.zeros((0, 0), np.uint8)

    def update(self, frame: Frame) -> Image:
        """The frame's mask: height × width, uint8, 255 on the foreground. The first frame's is empty."""
        mask = self.update_shrunk(frame)
        if mask.shape == frame.image.shape[:2]:
            return mask.copy()
        return cv2.compare(cv2.resize(mask, frame.size, interpolation=cv2.INTER_LINEAR), 127, cv2.CMP_GT)

    def update_shrunk(self, frame: Frame) -> Image:
        """The same at the model's own resolution, which is lower for large frames. Not to be changed."""
        image = _shrunk(frame.image)
        if self._mixture is None or image.shape[:2] != self._mask.shape:
            return self._restart(image)
        gain = _exposure_gain(image, self._mixture.background)
        rate = min(1 / (self._memory * frame.fps), 0.5)
        labels = self._mixture.update(image, self._mask, gain, rate, self._threshold)
        changed = _despeckled(cv2.compare(labels, BACKGROUND, cv2.CMP_NE))
        if cv2.countNonZero(changed) > _UNSETTLED_SHARE * changed.size:
            self.restarts += 1
            return self._restart(image)
        self._mask = cv2.morphologyEx(self._targets(changed, labels, image, gain), cv2.MORPH_CLOSE, _DISC)
        return self._mask

    def _restart(self, image: Image) -> Image:
        self._mixture, self._mask = PixelMixture(image), np.zeros(image.shape[:2], np.uint8)
        return self._mask

    def _targets(self, changed: Image, labels: Image, image: Image, gain: float) -> Image:
        assert self._mixture is not None
        count, blobs = cv2.connectedComponents(changed)
        where = np.flatnonzero(changed)
        blob = blobs.ravel()[where]
        keep = np.ones(len(where), bool)
        if self._ghosts:
            ghost = (
                _outline_share(blobs, count, changed, image, gain, self._mixture.background) < _GHOST_SHARE
            )[blob]
            if ghost.any():
                spot = np.zeros(changed.shape, bool)
                spot.ravel()[where[ghost]] = True
                self._mixture.replace(spot, gain * image[spot])
            keep &= ~ghost
        if self._shadows:
            solid = labels.ravel()[where] == FOREGROUND
            share = np.bincount(blob, solid, count) / np.maximum(np.bincount(blob, minlength=count), 1)
            keep &= solid | (share < _MIN_SOLID_SHARE)[blob]
        mask = np.zeros(changed.shape, np.uint8)
        mask.ravel()[where[keep]] = 255
        return _despeckled(mask)


def _shrunk(image: Image) -> Image:
    height, width = image.shape[:2]
    factor = math.ceil(math.sqrt(height * width / _MAX_PIXELS))
    if factor == 1:
        return image
    return cv2.resize(
        image, (max(width // factor, 1), max(height // factor, 1)), interpolation=cv2.INTER_AREA
    )


def _despeckled(mask: Image) -> Image:
    return cv2.medianBlur(mask, 3)


def _exposure_gain(image: Image, background: Array) -> float:
    """The factor that undoes a change of exposure or daylight."""
    now, usual = (one[::_GAIN_STRIDE, ::_GAIN_STRIDE].sum(axis=2, dtype=float) for one in (image, background))
    return float(np.median((usual + 1) / (now + 1)))


def _outline_share(
    blobs: Ints, count: int, mask: Image, image: Image, gain: float, background: Array
) -> Floats:
    """For each blob, the share of its outline's contrast that is in the image rather than the background."""
    rows, columns = np.divmod(np.flatnonzero(cv2.subtract(mask, cv2.erode(mask, _SQUARE))), mask.shape[1])
    in_image, in_background = np.ones(count), np.ones(count)
    for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        outer = _moved(rows, columns, down * _OUTLINE_REACH, right * _OUTLINE_REACH, mask.shape)
        crosses = mask[outer] == 0
        outer = outer[0][crosses], outer[1][crosses]
        inner = _moved(rows[crosses], columns[crosses], -down, -right, mask.shape)
        blob = blobs[rows[crosses], columns[crosses]]
        in_image += gain * np.bincount(
            blob, np.abs(image[inner].astype(np.float32) - image[outer]).sum(axis=1), count
        )
        in_background += np.bincount(blob, np.abs(background[inner] - background[outer]).sum(axis=1), count)
    return in_image / (in_image + in_background)


def _moved(rows: Ints, columns: Ints, down: int, right: int, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    return (rows + down).clip(0, shape[0] - 1), (columns + right).clip(0, shape[1] - 1)
