"""What the synthetic scenes share."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.core.params import Component, Params, param
from mottrack.core.tracks import Tracks
from mottrack.data.sequence import Sequence, Start


class SceneParams(Params):
    name: str | None = param(None, "The sequence's name; by default the scene's.")
    seed: int = param(0, "Chooses the paths, the textures and the detector's errors.", ge=0)
    start: Start = param("detections", "Whether trackers start from detections or from the first true boxes.")
    fps: float = param(25.0, "Frames a second.", ge=1, le=240)


class Scene(Component, Sequence):
    """Sprites that move over a fixed backdrop.

    A subclass sets `size`, `length`, `ground_truth` and `detections`, and says what to paint.
    """

    Params: ClassVar[type[Params]] = SceneParams
    default_name: ClassVar[str]
    size: tuple[int, int]
    length: int
    ground_truth: Tracks

    def __init__(self, **options: Any) -> None:
        Component.__init__(self, **options)
        Sequence.__init__(
            self, self.params.name or self.default_name, fps=self.params.fps, start=self.params.start
        )

    @abstractmethod
    def paint_backdrop(self) -> Image:
        """The picture without any sprite."""

    @abstractmethod
    def layers(self, number: int) -> Iterator[tuple[int, Image, Floats]]:
        """(id, BGRA sprite, box) of everything in a frame, farthest first. Scenery has id 0."""

    def __iter__(self) -> Iterator[Frame]:
        for number in range(1, self.length + 1):
            yield Frame(partial(self._render, number), number, self.fps, self.size)

    def mask(self, number: int) -> Ints:
        """For each pixel of a frame, the id of the target that is visible there, or 0."""
        owners = np.zeros(self.size[::-1], np.int32)
        for name, region, patch in self._patches(number):
            owners[region][patch[..., 3] >= 128] = name
        return owners

    def generator(self, *purpose: int) -> np.random.Generator:
        """A random stream of its own for each purpose, so that one option does not disturb the others."""
        return np.random.default_rng([self.params.seed, *purpose])

    @cached_property
    def _backdrop(self) -> Image:
        return self.paint_backdrop()

    def _render(self, number: int) -> Image:
        image = self._backdrop.copy()
        for _, region, patch in self._patches(number):
            opacity = patch[..., 3].astype(np.float32) / 255
            image[region] = cv2.blendLinear(patch[..., :3], image[region], opacity, 1 - opacity)
        return image

    def _patches(self, number: int) -> Iterator[tuple[int, tuple[slice, slice], Image]]:
        """Each sprite resampled to its place, to a fraction of a pixel."""
        for name, sprite, box in self.layers(number):
            low = np.maximum(np.floor(box[:2]), 0).astype(int)
            high = np.minimum(np.ceil(box[:2] + box[2:]), self.size).astype(int)
            if (high > low).all():
                zoom = box[2:] / sprite.shape[1::-1]
                shift = box[:2] - low + (zoom - 1) / 2  # OpenCV's pixel centres lie on whole numbers
                patch = cv2.warpAffine(sprite, np.column_stack([np.diag(zoom), shift]), tuple(high - low))
                yield name, (slice(low[1], high[1]), slice(low[0], high[0])), patch


def grain(size: tuple[int, int], cell: int, rng: np.random.Generator) -> Floats:
    """Smooth noise of about unit strength with blotches `cell` pixels wide, as height × width × 1."""
    coarse = rng.standard_normal((size[1] // cell + 2, size[0] // cell + 2), np.float32)
    return cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)[..., None]


def as_image(values: Floats) -> Image:
    """Round to 8 bits."""
    return np.clip(values + 0.5, 0, 255).astype(np.uint8)


def by_frame(found: Tracks) -> dict[int, Detections]:
    """Rows as each frame's detections."""
    numbers, starts = np.unique(found.frames, return_index=True)
    boxes, scores = np.split(found.boxes, starts[1:]), np.split(found.scores, starts[1:])
    return {int(number): Detections(*rows) for number, *rows in zip(numbers, boxes, scores, strict=False)}
