"""The camera's own motion: from sparse optical flow on the background, or else from the boxes."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Image, Ints
from mottrack.core.boxes import centres, from_centre_form
from mottrack.core.frame import Frame
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.core.opencv import cv2
from mottrack.trackers.evidence.stillness import LEAST_POINTS, STILL, Landmarks

_THUMBNAIL_AREA = 256 * 192
_GRID = (13, 9)
_WINDOW = 11
_LEAST_TEXTURE = 3e-4  # smaller eigenvalue of a window's gradients; sensor noise stays below it
_AGREEMENT = 0.7  # thumbnail pixels between a point's flow and the fitted motion
_REFERENCE_SECONDS = 1.0
_MOST_LOG_ZOOM = 15.0  # beyond this, boxes in a steady view would drown in rounding

_LEAST_WITNESSES = 3  # with fewer boxes, one target's swerve would pass for the camera's
_PAN_SECONDS = 0.08  # how long a shift is expected to last; the targets' velocities take up the rest
_SHAKE_SECONDS = 4.0
_LEAST_SCATTER = 0.01  # box sizes
_SIGNIFICANT = 2.5  # standard errors


class CameraMotion:
    """Estimates pan, roll and zoom between the frames of one sequence.

    While the camera is still, frames are compared with an older reference and not with each other. Noise
    then adds up to nothing, and a very slow pan is reported as soon as it can be told from noise.
    """

    def __init__(self) -> None:
        self.moving = False
        self._reference: Image | None = None
        self._reference_time = 0.0
        self._points = np.empty((0, 2), np.float32)
        self._landmarks: Landmarks | None = None  # of the reference, unless the camera was moving then

    def update(self, frame: Frame, boxes: Floats) -> Floats | None:
        """The 2×3 affine map from the previous frame's pixels to this one's; None if the camera is still.

        `boxes` (N×4) are the targets in this frame, whose motion is not the camera's.
        """
        self.moving = False
        if not frame.has_image:
            self._reference = self._landmarks = None
            return None
        if self._landmarks is not None and self._landmarks.stand_still(frame.image):
            return None
        thumbnail = frame.shared("camera thumbnail", lambda: _thumbnail(frame.image))
        zoom = np.divide(thumbnail.shape[::-1], frame.image.shape[1::-1])
        covered = np.reshape(boxes, (-1, 4)) * np.tile(zoom, 2)
        motion = None
        if self._reference is not None and self._reference.shape == thumbnail.shape:
            motion = _fit_motion(*_follow(self._reference, thumbnail, self._points, covered))
            if motion is None and frame.time - self._reference_time < _REFERENCE_SECONDS:
                return None
        grid = _grid(thumbnail)
        self._reference, self._reference_time = thumbnail, frame.time
        self._points = grid[~_on_boxes(grid, covered)]
        self._landmarks = Landmarks(frame.image, self._points, zoom.min()) if motion is None else None
        if motion is None:
            return None
        self.moving = True
        return np.column_stack([motion[:, :2] * zoom / zoom[:, None], motion[:, 2] / zoom])


class CommonShift:
    """The shift in `pixels` that all boxes made together, beyond where each was heading.

    It is heeded as far as two halves of the boxes have lately agreed on it, or as it stands out on its own.
    """

    def __init__(self) -> None:
        self.pixels = np.zeros(2)
        self._agreement = np.zeros(2)  # a fading sum of correlations between the halves
        self._runs = 2.0  # and of their number, with a start that makes the first few count little

    def fade(self, seconds: float) -> None:
        """Begin the next run with what is left of the last shift."""
        for axis in range(2):
            self.pixels[axis] *= math.exp(-seconds / _PAN_SECONDS)

    def as_motion(self) -> Floats | None:
        """The 2×3 affine map, or None for no shift at all."""
        x, y = self.pixels.tolist()
        return np.array([[1.0, 0.0, x], [0.0, 1.0, y]]) if x or y else None

    def update(self, moves: Floats, sizes: Floats, seconds: float) -> bool:
        """Take the offsets of boxes from their expected places. Returns whether the shift has changed."""
        if len(moves) < _LEAST_WITNESSES:
            return False
        fading = math.exp(-seconds / _SHAKE_SECONDS)
        moved = _add_shift(moves, sizes, fading, self._runs, self._agreement, self.pixels)
        self._runs = fading * self._runs + 1
        return moved


@kernel
def _add_shift(
    moves: Floats,
    sizes: Floats,
    fading: float,
    runs: float,
    agreement: Floats,
    pixels: Floats,
) -> bool:
    count, moved = len(moves), False
    for axis in range(2):
        middle = _median(moves[:, axis].copy())
        scatter = _LEAST_SCATTER
        for row in range(count):
            scatter += abs(moves[row, axis] - middle) / sizes[row] / count
        total = precision = even = odd = 0.0
        for row in range(count):
            # The weights of a Student's t with two degrees of freedom: small boxes and agreeing ones count.
            weight = 3 / (2 * (scatter * sizes[row]) ** 2 + (moves[row, axis] - middle) ** 2)
            total, precision = total + weight * moves[row, axis], precision + weight
            even += moves[row, axis] * (1 - row % 2) / ((count + 1) // 2)
            odd += moves[row, axis] * (row % 2) / (count // 2)
        mean, correlation = total / precision, max(agreement[axis] / runs, 0.0)
        reliability = 2 * correlation / (1 + correlation)  # of the whole, by Spearman and Brown
        heed = max(reliability, 1 - _SIGNIFICANT**2 / (precision * mean**2 + 1e-12))
        pixels[axis] += heed * mean
        moved |= heed * abs(mean) * math.sqrt(precision) > 1
        agreement[axis] = fading * agreement[axis] + 2 * even * odd / (even**2 + odd**2 + 1e-12)
    return moved


@inner_kernel
def _median(values: Floats) -> float:
    """By Hoare's selection, which reorders the values. NumPy's takes seconds to compile."""
    rank, low, high = len(values) // 2, 0, len(values) - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    below = -math.inf
    for index in range(len(values) - rank):
        below = max(below, values[index])
    return (below + values[rank]) / 2


def follow_camera(states: Floats, camera: Floats) -> None:
    """Carry states of centre, ln size and velocity along with the picture, by a 2×3 affine map."""
    linear = camera[:, :2]
    states[..., :2] = states[..., :2] @ linear.T + camera[:, 2]
    states[..., 2:4] += math.log(zoom_of(camera))
    states[..., 4:6] = states[..., 4:6] @ linear.T


def zoom_of(camera: Floats) -> float:
    """The factor by which a 2×3 affine map enlarges a box's sides."""
    (xx, xy, _), (yx, yy, _) = camera.tolist()
    return math.sqrt(abs(xx * yy - xy * yx))


class CameraPath:
    """The camera's motion through a whole sequence, for methods that work in a steady view.

    The steady view of some frames is the picture of the first of them. Each query composes its own steps,
    since one transform for a long drive would overflow; past an extreme zoom, it takes the camera as still.
    """

    def __init__(self) -> None:
        self._numbers: list[int] = []
        self._steps: list[tuple[complex, complex]] = []

    def add(self, number: int, motion: Floats | None) -> None:
        """Record what `CameraMotion.update` gave for this frame."""
        if motion is not None:
            self._numbers.append(number)
            self._steps.append((complex(*motion[:, 0]), complex(*motion[:, 2])))

    def to_steady(self, boxes: Floats, frames: Ints, origin: int) -> Floats:
        """Boxes of these frames as the camera of frame `origin`, which is no later, would see them."""
        return _transform(boxes, *self._maps_to(origin, frames))

    def to_image(self, boxes: Floats, frames: Ints, origin: int) -> Floats:
        """The inverse of `to_steady`."""
        factor, offset = self._maps_to(origin, frames)
        return _transform(boxes, 1 / factor, -offset / factor)

    def _maps_to(self, origin: int, frames: Ints) -> tuple[Array, Array]:
        """For each frame, the map z → factor · z + offset of complex points back to frame `origin`."""
        span = slice(
            bisect_right(self._numbers, origin), bisect_left(self._numbers, frames.max(initial=0) + 1)
        )
        turns, shifts = np.array([(1, 0), *self._steps[span]], complex).T
        lost = np.logical_or.accumulate(np.abs(np.cumsum(np.log(np.abs(turns)))) > _MOST_LOG_ZOOM)
        turns[lost], shifts[lost] = 1, 0
        factors = np.cumprod(1 / turns)
        steps_taken = np.searchsorted(self._numbers[span], frames, side="right")
        return factors[steps_taken], np.cumsum(-shifts * factors)[steps_taken]


def _transform(boxes: Floats, factor: Array, offset: Array) -> Floats:
    moved = factor * (centres(boxes) @ np.array([1, 1j])) + offset
    return from_centre_form(np.column_stack([moved.real, moved.imag, boxes[:, 2:] * np.abs(factor)[:, None]]))


def _thumbnail(image: Image) -> Image:
    """A small grey copy. Sampling at twice the size and halving is far quicker than averaging every pixel."""
    height, width = image.shape[:2]
    zoom = min(1.0, math.sqrt(_THUMBNAIL_AREA / (width * height)))
    size = max(1, round(width * zoom)), max(1, round(height * zoom))
    double = cv2.cvtColor(cv2.resize(image, (2 * size[0], 2 * size[1])), cv2.COLOR_BGR2GRAY)
    return cv2.resize(double, size, interpolation=cv2.INTER_AREA)


def _grid(image: Image) -> Floats:
    """Evenly spread points, so that a region's vote goes by its area and not by its contrast."""
    axes = [
        (np.arange(count) + 0.5) * side / count for count, side in zip(_GRID, image.shape[::-1], strict=True)
    ]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2).astype(np.float32)


def _on_boxes(points: Floats, boxes: Floats) -> Bools:
    """Which points have a flow window that reaches into a box."""
    low, high = boxes[:, :2] - _WINDOW / 2, boxes[:, :2] + boxes[:, 2:] + _WINDOW / 2
    return ((points[:, None] > low) & (points[:, None] < high)).all(axis=2).any(axis=1)


def _follow(before: Image, after: Image, points: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """The textured background points of `before`, and where they lie in `after`."""
    if len(points) < LEAST_POINTS:
        return points[:0], points[:0]
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        points,
        None,
        winSize=(_WINDOW, _WINDOW),
        maxLevel=3,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.02),
        minEigThreshold=_LEAST_TEXTURE,
    )
    kept = (found.ravel() == 1) & ~_on_boxes(moved, boxes)
    return points[kept], moved[kept]


def _fit_motion(before: Floats, after: Floats) -> Floats | None:
    """The similarity that most points follow, unless a fair share of the picture stands still."""
    still = np.count_nonzero(np.hypot(*(after - before).T) < STILL)
    if len(before) < LEAST_POINTS or still > 0.4 * len(before):
        return None
    # OpenCV's pixel centres lie on whole numbers, and ours half a pixel further on.
    motion, agreeing = cv2.estimateAffinePartial2D(
        before + 0.5, after + 0.5, ransacReprojThreshold=_AGREEMENT
    )
    if motion is None or agreeing.sum() < max(LEAST_POINTS, 2.5 * still, 0.25 * len(before)):
        return None
    shift = np.hypot(*(before @ motion[:, :2].T + motion[:, 2] - before).T)
    return motion if shift.mean() > STILL else None
