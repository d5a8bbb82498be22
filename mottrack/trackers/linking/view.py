"""What is known of the footage apart from its targets."""

from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.camera import CameraPath
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scene import SceneModel


@dataclass
class View:
    """The scene, the frame rate, the image's size if known, the frames seen, and the camera's path."""

    scene: SceneModel
    fps: float
    size: tuple[int, int] | None = None
    numbers: list[int] = field(default_factory=list)
    path: CameraPath = field(default_factory=CameraPath)

    def watch(self, frame: Frame, detections: Detections) -> Observations | None:
        """Take in the next frame."""
        seen = self.scene.observe(frame, detections)
        self.fps, self.size = frame.fps, frame.size or self.size
        self.numbers.append(frame.number)
        self.path.add(frame.number, self.scene.camera_motion)
        return seen

    def away_from_border(self, boxes: Floats) -> Floats:
        """0 for a box at a side of the image, rising to 1 a box further in. Unknown borders are far.

        Near targets are cut off by the top and bottom for long without leaving, so those count as half.
        """
        if self.size is None:
            return np.ones(len(boxes))
        margins = np.minimum(boxes[:, :2], self.size - boxes[:, :2] - boxes[:, 2:]) / boxes[:, 2:]
        return np.clip(np.minimum(margins[:, 0], 2 * margins[:, 1] + 0.5), 0, 1)
