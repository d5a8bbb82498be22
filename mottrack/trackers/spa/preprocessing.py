"""What is done to a frame when it arrives: watching the camera, and finding the foreground."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.frame import Frame
from mottrack.detectors.background.foreground import Foreground
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.spa.foreground import HealingForeground
from mottrack.trackers.spa.shrinking import ShrunkFrame, shrunk_frame

_TREMBLE = 0.002  # of the picture's diagonal; the background model copes with less
_SETTLING_SECONDS, _ROUNDING = 1.0, 1e-6
_BOX_SECONDS = 1.0  # as long as a track keeps its particles without a detection


class KnownMotion(CameraMotion):
    """Hands the filter the camera's motion, which was measured when the frame arrived."""

    motion: Floats | None = None

    def update(self, frame: Frame, boxes: Floats) -> Floats | None:
        return self.motion


@dataclass(eq=False)
class PreparedFrame:
    """A copy of a frame, with the `camera`'s motion, and its `foreground` unless the camera moves.

    `boxes` are where targets have just been seen. `key` stands for all of this, without keeping it alive.
    """

    frame: Frame
    camera: Floats | None
    foreground: Image | None
    boxes: Floats
    key: object = field(default_factory=object)
    _shrunk: dict[int, ShrunkFrame] = field(default_factory=dict)

    def shrunk(self, shrink: int) -> ShrunkFrame:
        """The image and its foreground, `shrink` times smaller."""
        assert self.foreground is not None
        if shrink not in self._shrunk:
            self._shrunk[shrink] = shrunk_frame(self.frame.image, self.foreground, shrink)
        return self._shrunk[shrink]


class Preprocessor:
    """Call it with one sequence's frames. Once a moved camera rests, the background is learnt anew."""

    def __init__(self, heal_ghosts: bool) -> None:
        self._heal_ghosts = heal_ghosts
        self._camera = CameraMotion()
        self._drift = np.eye(3)
        self._moved_at = -math.inf
        self._model: HealingForeground | Foreground | None = None
        self._seen: deque[tuple[float, Floats]] = deque()

    def __call__(self, frame: Frame, boxes: Floats | None) -> PreparedFrame:
        """`boxes` are all that may be targets, or None if nobody has looked."""
        self._remember(frame.time, boxes)
        seen = [np.empty((0, 4)), *(boxes for _, boxes in self._seen)]
        latest = np.concatenate(seen[-2:])
        camera = self._camera.update(frame, latest)
        if camera is not None and self._has_left_its_place(camera, frame):
            self._moved_at, self._drift, self._model = frame.time, np.eye(3), None
        kept = frame._with_image(frame.image.copy())  # the caller may decode the next into the same array
        is_steady = frame.time - self._moved_at > _SETTLING_SECONDS + _ROUNDING
        foreground = self._foreground(kept, latest, np.concatenate(seen)) if is_steady else None
        return PreparedFrame(kept, camera, foreground, latest)

    def _remember(self, time: float, boxes: Floats | None) -> None:
        if boxes is not None:
            while self._seen and time - self._seen[0][0] > _BOX_SECONDS + _ROUNDING:
                self._seen.popleft()
            if len(boxes):
                self._seen.append((time, boxes))

    def _has_left_its_place(self, camera: Floats, frame: Frame) -> bool:
        height, width = frame.image.shape[:2]
        self._drift[:2] = camera @ self._drift
        corners = np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
        moved = np.linalg.norm(self._drift @ corners - corners, axis=0).mean()
        return bool(moved > _TREMBLE * math.hypot(width, height))

    def _foreground(self, frame: Frame, latest: Floats, recent: Floats) -> Image:
        self._model = self._model or (HealingForeground() if self._heal_ghosts else Foreground())
        if isinstance(self._model, Foreground):
            return self._model.update_shrunk(frame)
        return self._model.update(frame, latest, recent)
