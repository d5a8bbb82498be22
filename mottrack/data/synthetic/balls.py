"""The BIS-PF paper's scenes: identical 20×20 balls on a random walk, and the "3123" experiment."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.opencv import cv2
from mottrack.core.params import param
from mottrack.core.tracks import Tracks
from mottrack.data.synthetic.detector import DetectedSceneParams, simulate_detections, visible_shares
from mottrack.data.synthetic.scene import Scene, as_image, grain

DIAMETER = 20.0
_VELOCITY_VARIANCE = 0.4
_TOP_SPEED = 2.0
_COURT = (640, 480)
_BALLS_PER_COURT = 36


class BallScene(Scene):
    """Balls on a court. A ball hides those with higher ids."""

    def place(self, centres: Floats) -> None:
        """Set the truth and the detections from frames × balls × 2 centres."""
        self.length, count = centres.shape[:2]
        boxes = np.concatenate([centres - DIAMETER / 2, np.full_like(centres, DIAMETER)], axis=2)
        numbers, ids = np.indices((self.length, count)).reshape(2, -1) + 1
        self.ground_truth = Tracks(numbers, ids, boxes.reshape(-1, 4))
        if self.start == "detections":
            visible = np.concatenate([visible_shares(row, np.arange(count)) for row in boxes])
            self.detections = simulate_detections(
                self.ground_truth, visible, self.size, self.params, self.generator(2)
            )

    def paint_backdrop(self) -> Image:
        return as_image(np.array([140, 84, 44]) + 5 * grain(self.size, 6, self.generator(1)))

    def layers(self, number: int) -> Iterator[tuple[int, Image, Floats]]:
        present = self.ground_truth.at(number)
        for name, box in zip(present.ids[::-1], present.boxes[::-1], strict=True):
            yield int(name), _tennis_ball(), box


class BallsParams(DetectedSceneParams):
    targets: int = param(16, "How many balls there are.", ge=1, le=2000)
    frames: int = param(1000, "The length of the scene.", ge=1, le=100_000)
    width: int | None = param(
        None,
        "Width of the 4:3 image: by default 640, and more past 36 balls to keep their density.",
        ge=80,
        le=8000,
    )


class Balls(BallScene):
    """Identical balls on a random walk, as in the BIS-PF paper's experiments 2 and 3."""

    Params = BallsParams
    params: BallsParams
    default_name = "balls"

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        width = self.params.width or round(
            _COURT[0] * math.sqrt(max(1, self.params.targets / _BALLS_PER_COURT))
        )
        self.size = width, width * _COURT[1] // _COURT[0]
        self.place(_random_walk(self.params.targets, self.params.frames, self.size, self.generator(0)))


class HiddenBallParams(DetectedSceneParams):
    behind: int = param(1, "The ball that hides ball 3 from frame 51 to 93.", ge=1, le=2)


class HiddenBall(BallScene):
    """Three identical balls meet and two part; only frame 93 shows which of them hid the third."""

    Params = HiddenBallParams
    params: HiddenBallParams
    default_name = "3123"

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.size = 320, 240
        # Corners of the paths: frame, x, y. Balls 1 and 2 mirror each other about ball 3's line of approach.
        first = np.array([[1, 60, 170], [51, 120, 120], [130, 215, 41]])
        second = first * [1, 1, -1] + [0, 0, 240]
        third = np.array([[1, 50, 120], [51, 120, 120], [93, 170.5, 78], [130, 225, 100]])
        if self.params.behind == 2:
            third = third * [1, 1, -1] + [0, 0, 240]
        numbers = np.arange(1, 131)
        paths = [
            [np.interp(numbers, path[:, 0], path[:, axis]) for axis in (1, 2)]
            for path in (first, second, third)
        ]
        self.place(np.transpose(paths, (2, 0, 1)))


def _random_walk(count: int, length: int, size: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Centres that start apart, on a grid, and bounce off the image's edges."""
    columns = math.ceil(math.sqrt(count * size[0] / size[1]))
    rows = math.ceil(count / columns)
    cells = np.column_stack(np.divmod(rng.permutation(columns * rows)[:count], rows))
    low, high = DIAMETER / 2, np.array(size) - DIAMETER / 2
    position = low + (cells + 0.5) / (columns, rows) * (high - low)
    velocity = np.zeros((count, 2))
    centres = np.empty((length, count, 2))
    for index in range(length):
        centres[index] = position
        velocity += rng.normal(0, math.sqrt(_VELOCITY_VARIANCE), velocity.shape)
        velocity /= np.maximum(np.linalg.norm(velocity, axis=1, keepdims=True) / _TOP_SPEED, 1)
        velocity[(position + velocity < low) | (position + velocity > high)] *= -1
        position = position + velocity
    return centres


@cache
def _tennis_ball() -> Image:
    """A shaded ball with a seam, drawn large and then reduced."""
    side = 8 * int(DIAMETER)
    y, x = (np.indices((side, side)) + 0.5) / side * 2 - 1
    light = 1 - 0.2 * ((x + 0.35) ** 2 + (y + 0.35) ** 2)
    on_seam = np.abs(np.hypot(np.abs(x) - 1.15, y) - 0.75) < 0.06
    colour = np.where(on_seam[..., None], [235, 245, 245], [60, 235, 215]) * light[..., None]
    large = as_image(np.dstack([colour, 255 * (np.hypot(x, y) < 1)]))
    return cv2.resize(large, (side // 8, side // 8), interpolation=cv2.INTER_AREA)
