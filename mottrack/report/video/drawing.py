"""Drawing results on a frame, side by side: masks, dots, trails, boxes and labels."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.boxes import centres, to_corners
from mottrack.core.classes import NO_CLASS
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.core.tracks import Tracks
from mottrack.core.words import printable, shortened
from mottrack.report.colours import id_colour_bgr
from mottrack.report.video.overlays import Overlays

Colour = tuple[int, int, int]

_MASK_OPACITY = 0.55
_LONGEST_CLASS = 20  # letters
_FAR = 2**20  # OpenCV draws in 32-bit fixed point
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_DARK, _WHITE = (24, 24, 24), (255, 255, 255)

_SCREEN = (1920, 1080)  # several panels shrink to fit this
_GAP = 4
_BLANK_GREY = 48


@dataclass(frozen=True)
class Panel:
    """One result to draw. An empty title is not shown."""

    title: str
    tracks: Tracks
    overlays: Overlays = field(default_factory=Overlays)

    def labels(self, rows: Tracks) -> list[str]:
        """The id of each row, and its class."""
        classes = [NO_CLASS] * len(rows) if rows.classes is None else rows.classes.tolist()
        pairs = zip(rows.ids.tolist(), classes, strict=True)
        return [f"{name} {self._class_labels.get(kind, '')}".rstrip() for name, kind in pairs]

    @cached_property
    def _class_labels(self) -> dict[int, str]:
        """A bare number is shown only where it tells classes apart."""
        numbers = set(() if self.tracks.classes is None else self.tracks.classes.tolist()) - {NO_CLASS}
        names = {number: f"class {number}" for number in numbers if len(numbers) > 1}
        names |= self.tracks.class_names
        return {number: shortened(printable(name), _LONGEST_CLASS) for number, name in names.items()}


class Canvas:
    """A copy of a frame, already scaled by `scale`, that takes coordinates of the original."""

    def __init__(self, image: Image, scale: float) -> None:
        self.image = image.copy()
        self._scale = scale
        side = max(image.shape[:2])
        self._line = math.ceil(side / 550)
        self._text_scale = max(side / 1500, 0.33)

    def draw(self, panel: Panel, number: int, trail_frames: int) -> None:
        """Everything that `panel` has for frame `number`, with boxes and labels on top."""
        now = panel.tracks.at(number)
        if (mask := panel.overlays.mask(number)) is not None:
            self._mask(mask)
        if (dots := panel.overlays.dots(number)) is not None:
            self._dots(dots)
        span = np.searchsorted(panel.tracks.frames, [number - trail_frames, number + 1])
        self._trails(panel.tracks.select(slice(*span)), now.ids)
        corners = self._pixels(to_corners(now.boxes)).tolist()
        for name, (left, top, right, bottom) in zip(now.ids, corners, strict=True):
            cv2.rectangle(self.image, (left, top), (right, bottom), id_colour_bgr(name), self._line)
        height, width = self.image.shape[:2]
        for name, label, (left, top, right, bottom) in zip(now.ids, panel.labels(now), corners, strict=True):
            if right >= 0 and bottom >= 0 and left < width and top < height:
                self._label(label, left - self._line // 2, top, id_colour_bgr(name))
        if panel.title:
            self._label(panel.title, 0, 0, _DARK, 1.4)
        self._label(str(number), width, height, _DARK)

    def _pixels(self, coordinates: Floats) -> Ints:
        return (coordinates * self._scale).clip(-_FAR, _FAR).round().astype(np.int32)

    def _mask(self, ids: Ints) -> None:
        ids = cv2.resize(ids, self.image.shape[1::-1], interpolation=cv2.INTER_NEAREST)
        owned = ids > 0
        tinted = (1 - _MASK_OPACITY) * self.image[owned] + _MASK_OPACITY * _colours(ids[owned])
        self.image[owned] = tinted.astype(np.uint8)

    def _dots(self, dots: Floats) -> None:
        dots = dots[np.isfinite(dots).all(axis=1)]
        for (x, y), name in zip(self._pixels(dots[:, :2]).tolist(), dots[:, 2].tolist(), strict=True):
            colour = id_colour_bgr(name) if name > 0 else _WHITE
            cv2.circle(self.image, (x, y), (self._line + 1) // 2, colour, cv2.FILLED)

    def _trails(self, recent: Tracks, present: Ints) -> None:
        points = self._pixels(centres(recent.boxes))
        for name in present:
            path = points[recent.ids == name]
            if len(path) > 1:
                cv2.polylines(self.image, [path], False, id_colour_bgr(name), self._line, cv2.LINE_AA)

    def _label(self, text: str, left: int, bottom: int, ground: Colour, size: float = 1.0) -> None:
        """Text on a plate with this lower left corner, moved into the image if need be."""
        scale, margin = self._text_scale * size, self._line + 1
        weight = max(round(1.5 * scale), 1)
        (width, height), _ = cv2.getTextSize(text, _FONT, scale, weight)
        width, height = width + 2 * margin, height + 2 * margin
        left = max(min(left, self.image.shape[1] - width), 0)
        bottom = max(bottom, height)
        cv2.rectangle(self.image, (left, bottom - height), (left + width, bottom), ground, cv2.FILLED)
        ink = _DARK if np.dot(ground, (0.11, 0.59, 0.3)) > 135 else _WHITE
        cv2.putText(
            self.image, text, (left + margin, bottom - margin - 1), _FONT, scale, ink, weight, cv2.LINE_AA
        )


def _colours(ids: Ints) -> Ints:
    names, places = np.unique(ids, return_inverse=True)
    return np.array([id_colour_bgr(name) for name in names]).reshape(-1, 3)[places]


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
