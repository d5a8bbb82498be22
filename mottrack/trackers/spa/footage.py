"""What is done to a frame when it arrives: watching the camera, and finding the foreground."""

import math

import numpy as np

from mottrack.appearance.reid import share_embeddings
from mottrack.core.arrays import Floats, Image
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.detectors.background.foreground import Foreground
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.spa.foreground import HealingForeground
from mottrack.trackers.spa.view import View, shrunk_view

_TREMBLE = 0.002  # of the picture's diagonal; the background model copes with less
_SETTLING_SECONDS, _ROUNDING = 1.0, 1e-6


class Shot:
    """A frame that is kept for the next step. `foreground` is None while the camera moves."""

    def __init__(
        self, frame: Frame, detections: Detections, camera: Floats | None, foreground: Image | None
    ) -> None:
        # The caller may decode the next frame into the same array.
        self.frame = frame._with_image(frame.image.copy())
        share_embeddings(frame, self.frame)
        self.detections, self.camera = detections, camera
        self._foreground = foreground
        self._view: View | None = None

    @property
    def is_steady(self) -> bool:
        """Whether the camera stood still, so that there is a foreground."""
        return self._foreground is not None

    def view(self, shrink: int) -> View:
        """A steady shot, `shrink` times smaller."""
        assert self._foreground is not None
        if self._view is None or self._view.shrink != shrink:
            self._view = shrunk_view(self.frame.image, self._foreground, shrink)
        return self._view


class Footage:
    """Makes shots of one sequence's frames. Once a moved camera rests, the background is learnt anew."""

    def __init__(self, heal_ghosts: bool) -> None:
        self._heal_ghosts = heal_ghosts
        self._camera = CameraMotion()
        self._drift = np.eye(3)
        self._moved_at = -math.inf
        self._model: HealingForeground | Foreground | None = None

    def shoot(self, frame: Frame, detections: Detections, expected: Floats) -> Shot:
        """`expected` are the boxes of the known targets."""
        boxes = np.concatenate([detections.boxes, expected])
        camera = self._camera.update(frame, boxes)
        if camera is not None and self._has_left_its_place(camera, frame):
            self._moved_at, self._drift, self._model = frame.time, np.eye(3), None
        steady = frame.time - self._moved_at > _SETTLING_SECONDS + _ROUNDING
        return Shot(frame, detections, camera, self._foreground(frame, boxes) if steady else None)

    def _has_left_its_place(self, camera: Floats, frame: Frame) -> bool:
        height, width = frame.image.shape[:2]
        self._drift[:2] = camera @ self._drift
        corners = np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
        return bool(
            np.linalg.norm(self._drift @ corners - corners, axis=0).mean()
            > _TREMBLE * math.hypot(width, height)
        )

    def _foreground(self, frame: Frame, boxes: Floats) -> Image:
        self._model = self._model or (HealingForeground() if self._heal_ghosts else Foreground())
        if isinstance(self._model, Foreground):
            return self._model.update_shrunk(frame)
        return self._model.update(frame, boxes)


class KnownMotion(CameraMotion):
    """Hands the filter a shot's camera motion, which was measured when the frame arrived."""

    motion: Floats | None = None

    def update(self, frame: Frame, boxes: Floats) -> Floats | None:
        return self.motion
