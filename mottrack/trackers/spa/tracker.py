"""The `spa` tracker: the segmenting filter, run one frame behind the footage."""

from typing import Any

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import centres, iou_matrix
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.particle.association import best_pairs
from mottrack.trackers.particle.clouds import VELOCITY
from mottrack.trackers.spa.filter import SegmentingFilter
from mottrack.trackers.spa.footage import Footage, Shot
from mottrack.trackers.spa.params import SpaParams

_SAME_IOU = 0.4
_DETECTION_PULL = 0.4


class Spa(Tracker):
    """Divides the foreground among the targets by skeleton points, and follows each on its own pixels.

    A frame is segmented when the next has come. So `update` forecasts the boxes of the frame it is given,
    and `finish` has the settled ones.
    """

    Params = SpaParams
    params: SpaParams
    mode = "read-ahead"
    starts_from = ("detections", "boxes")

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._filter = SegmentingFilter(**arguments)
        self.notes, self.scene = self._filter.notes, self._filter.scene
        self._footage = Footage(self.params.heal_ghosts)
        self._settled: Shot | None = None
        self._waiting: Shot | None = None
        self._shown = Tracks()
        self._shape: tuple[int, ...] = ()

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        self.scene.reid.check(frame, detections)
        self._check_shape(frame)
        if self._last_number is None and self.start_boxes is not None:
            self._filter.start(self.start_boxes.boxes, self.start_boxes.ids)
            self._shown = self.start_boxes
        if not frame.has_image:
            return self._filter.update(frame, detections)
        shot = self._footage.shoot(frame, detections, self._expected())
        if not shot.is_steady:
            fallback = "the detections" if self.start_boxes is None else "the targets' looks alone"
            self.note(f"The camera moves. While it does, spa cannot segment, and follows {fallback}.")
        if self._waiting is not None:
            self._settle(self._waiting, shot)
        if not len(self._filter.clouds):  # nothing to segment, so nothing to wait for
            self._settle(shot, shot)
            return self._shown
        self._waiting = shot
        return self._forecast(shot)

    def solve(self) -> Tracks:
        if self._waiting is not None and self._settled is not None:
            self._settle(self._waiting, self._settled)
        return self._filter.finish()

    def diagnostics(self) -> dict[str, Any]:
        """The filter's, and `mask` (H×W track ids or 0), `points` (x, y, id) and `occluded` (x, y).

        They belong to the latest settled `frame`: usually the one before the latest, and after `finish` the
        last. Without images there are only the filter's, for the latest frame.
        """
        if self._settled is None:
            return self._filter.diagnostics() if self._last_number else {}
        height, width = self._shape[:2]
        mask, points, occluded = np.zeros((height, width), np.int32), np.empty((0, 3)), np.empty((0, 2))
        if (found := self._filter.segmentation) is not None:
            names = dict(zip(self._filter.targets, self._filter.ids, strict=True))
            ids = np.array([0, *(names.get(target, 0) for target in found.claimants.targets)], np.int32)
            zoom = found.view.shrink
            grown = cv2.resize(
                ids[np.maximum(found.owners, 0)], None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST
            )
            mask[: grown.shape[0], : grown.shape[1]] = grown
            points = np.column_stack(
                [found.points[:, :2] * zoom, ids[np.maximum(found.points[:, 2], 0).astype(int)]]
            )
            occluded = found.occluded * zoom
        pictures = {"frame": self._settled.frame.number, "mask": mask, "points": points, "occluded": occluded}
        return self._filter.diagnostics() | pictures

    def _settle(self, shot: Shot, ahead: Shot) -> None:
        self._shown, self._settled, self._waiting = self._filter.follow(shot, ahead), shot, None

    def _expected(self) -> Floats:
        """Where targets were last seen."""
        recent = [] if self._waiting is None else [self._waiting.detections.boxes]
        return np.concatenate([self._shown.boxes, *recent])

    def _forecast(self, shot: Shot) -> Tracks:
        """The settled boxes, moved on by their velocity and then towards this frame's detections."""
        shown, boxes = self._shown, self._shown.boxes.copy()
        detection_index = np.full(len(shown), -1)
        if len(shown):
            velocities = self._filter.by_id(self._filter.clouds.mean()[:, VELOCITY])
            seconds = shot.frame.time - (self._settled or shot).frame.time
            boxes[:, :2] += seconds * np.array([velocities[name] for name in shown.ids.tolist()])
            if shot.camera is not None and self.params.camera_motion:
                boxes[:, :2] += centres(boxes) @ shot.camera[:, :2].T + shot.camera[:, 2] - centres(boxes)
            if self.start_boxes is None:
                found = shot.detections.boxes
                rows, columns = best_pairs(iou_matrix(boxes, found) - _SAME_IOU)
                boxes[rows, :2] += _DETECTION_PULL * (centres(found[columns]) - centres(boxes[rows]))
                detection_index[rows] = columns
        return shown._with(frames=shot.frame.number, boxes=boxes, detection_index=detection_index)

    def _check_shape(self, frame: Frame) -> None:
        shape = frame.image.shape if frame.has_image else ()
        if self._last_number is not None and shape != self._shape:
            now, before = (f"is {one[1]}×{one[0]}" if one else "has no image" for one in (shape, self._shape))
            raise InputError(
                f"spa needs frames of one size: frame {frame.number} {now}, but the first {before}"
            )
        self._shape = shape
