"""The `spa` tracker: the filter, run one frame behind the footage."""

from typing import Any

import numpy as np

from mottrack.core.boxes import from_centre_form
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.detectors.foreground import Foreground
from mottrack.trackers.base import Tracker
from mottrack.trackers.camera import CameraMotion
from mottrack.trackers.spa.filter import SegmentingFilter
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.view import Shot


class Spa(Tracker):
    """Divides the foreground among the targets by skeleton points, and follows each on its own pixels."""

    Params = SpaParams
    params: SpaParams
    mode = "read-ahead"
    starts_from = ("detections", "boxes")

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._filter = SegmentingFilter(**arguments)
        self.notes = self._filter.notes
        self._foreground = Foreground()
        self._camera = CameraMotion()
        self._waiting = None
        self._shown = Tracks()

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        if self._last_number is None and self.start_boxes is not None:
            self._filter.start(self.start_boxes.boxes, self.start_boxes.ids)
        if not frame.has_image:
            return self._filter.update(frame, detections)
        shot = Shot(frame, self._foreground.update_shrunk(frame))
        self._camera.update(frame, detections.boxes)
        if self._camera.moving:
            self.note("The camera moves, so spa cannot segment and follows the detections.")
        self._settle(shot)
        self._waiting = shot, detections, self._camera.moving
        return Tracks(frame.number, self._shown.ids, self._shown.boxes, self._shown.scores)

    def _settle(self, ahead):
        if self._waiting:
            shot, detections, moving = self._waiting
            self._filter.shots = None if moving else (shot, ahead or shot)
            self._shown = self._filter.update(shot.frame, detections)

    def solve(self) -> Tracks:
        self._settle(None)
        return self._filter.finish()

    def diagnostics(self) -> dict[str, Any]:
        number = self._filter._last_number
        return {} if number is None else self._filter.diagnostics() | {"frame": number}
