"""Results side by side on the frames of one sequence."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from mottrack.core.arrays import Image
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.report.video.drawing import Canvas, Panel

_SCREEN = (1920, 1080)  # several panels shrink to fit this
_GAP = 4
_BLANK_GREY = 48


def compose(frames: Iterable[Frame], panels: list[Panel], trail: float) -> Iterator[Image]:
    """One image a frame. `trail` is in seconds. Footage without images gets a plain ground."""
    blank: Image | None = None
    for frame in frames:
        if frame.has_image:
            image = frame.image
        else:
            image = blank = _blank(frame.size, panels) if blank is None else blank
        columns, scale = _arrangement(len(panels), image.shape[1], image.shape[0])
        if scale < 1:
            image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        canvases = [Canvas(image, scale) for _ in panels]
        for canvas, panel in zip(canvases, panels, strict=True):
            canvas.draw(panel, frame.number, round(trail * frame.fps))
        yield _grid([canvas.image for canvas in canvases], columns)


def _arrangement(count: int, width: int, height: int) -> tuple[int, float]:
    """The number of columns that shows the panels largest, and their scale. One panel keeps its size."""
    if count == 1:
        return 1, 1.0

    def scale(columns: int) -> float:
        rows = math.ceil(count / columns)
        return min(1, (_SCREEN[0] / columns - _GAP) / width, (_SCREEN[1] / rows - _GAP) / height)

    columns = max(range(2, count + 1), key=lambda n: (scale(n), count % n == 0, n))
    return columns, scale(columns)


def _grid(images: list[Image], columns: int) -> Image:
    if len(images) == 1:
        return images[0]
    height, width = images[0].shape[:2]
    rows = math.ceil(len(images) / columns)
    sheet = np.zeros((rows * (height + _GAP) - _GAP, columns * (width + _GAP) - _GAP, 3), np.uint8)
    for place, image in enumerate(images):
        top, left = place // columns * (height + _GAP), place % columns * (width + _GAP)
        sheet[top : top + height, left : left + width] = image
    return sheet


def _blank(size: tuple[int, int] | None, panels: list[Panel]) -> Image:
    if size is None:
        boxes = np.vstack([panel.tracks.boxes for panel in panels])
        size = (boxes[:, :2] + boxes[:, 2:]).max(axis=0, initial=64).clip(max=2 * _SCREEN[0]).astype(int)
    return np.full((size[1], size[0], 3), _BLANK_GREY, np.uint8)
