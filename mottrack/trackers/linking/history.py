"""What is known of the footage apart from its targets."""

from dataclasses import replace

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.camera import CameraPath
from mottrack.trackers.evidence.embeddings import Views
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.linking.fragment import Fragment
from mottrack.trackers.linking.timeline import FrameTimeline, TimeAxis


class SceneHistory:
    """The scene, the image's size if known, the frames seen, and the camera's path by frame index."""

    def __init__(self, scene: SceneModel, fps: float) -> None:
        self.scene, self.timeline, self.path = scene, FrameTimeline(fps), CameraPath()
        self.size: tuple[int, int] | None = None
        self._is_told = False
        self._views: dict[tuple[int, bytes], Views] = {}  # by frame index and box

    def watch(self, frame: Frame, detections: Detections) -> Observations | None:
        """Take in the next frame. The `frames` of its observations are its index."""
        seen = self.scene.observe(frame, detections)
        index = self.timeline.add(frame, seen is not None)
        self.size = frame.size or self.size
        self._is_told |= detections is Detections.skipped()
        self.path.add(index, self.scene.camera_motion)
        if seen is not None:
            for row in np.flatnonzero(self.scene.reid.known).tolist():
                self._views[index, seen.boxes[row].tobytes()] = self.scene.reid.view(row)
        if seen is None or index == frame.number:
            return seen
        return replace(seen, frames=np.full(len(seen), index))

    def views_of(self, fragment: Fragment) -> dict[int, Views]:
        """The embeddings that surveys took of its boxes, by row."""
        keys = zip(fragment.frames.tolist(), map(np.ndarray.tobytes, fragment.boxes), strict=True)
        return {row: self._views[key] for row, key in enumerate(keys) if key in self._views}

    def axis(self, first: float = -np.inf, last: float = np.inf) -> TimeAxis:
        """The times of the frames between these indices."""
        return self.timeline.axis(self.scene.cadence.stride, first, last)

    def skipped(self) -> Ints:
        """The indices of the frames that the detector is known to have skipped."""
        is_known = self._is_told or self.scene.cadence.stride > 1
        return self.timeline.undetected() if is_known else np.empty(0, np.int64)

    def away_from_border(self, boxes: Floats) -> Floats:
        """0 for a box at a side of the image, rising to 1 a box further in. Unknown borders are far.

        Near targets are cut off by the top and bottom for long without leaving, so those count as half.
        """
        if self.size is None:
            return np.ones(len(boxes))
        margins = np.minimum(boxes[:, :2], self.size - boxes[:, :2] - boxes[:, 2:]) / boxes[:, 2:]
        return np.clip(np.minimum(margins[:, 0], 2 * margins[:, 1] + 0.5), 0, 1)
