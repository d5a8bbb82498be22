"""The `spa` tracker (section 1): foreground, segmentation and particle filter, one frame behind the input."""

from collections import deque
from operator import attrgetter
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from mottrack.appearance.reid import share_embeddings
from mottrack.core.arrays import Floats, Ints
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
from mottrack.trackers.spa.flow import foreground_flow
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.preprocessing import PreparedFrame, Preprocessor
from mottrack.trackers.spa.segmenter import FramePair
from mottrack.trackers.spa.sharing import SharedProcess, shared_while_held
from mottrack.trackers.spa.shrinking import choose_shrink

_SAME_IOU = 0.4
_OTHER_CLASS = 0.3  # IoU; no veto, since a car may flicker to a truck
_DETECTION_PULL = 0.4
_PAUSE_SECONDS = 1.0  # beyond a frame's usual time; neither the flow nor a velocity spans it


class _Input(NamedTuple):
    frame: Frame
    detections: Detections
    prepared: PreparedFrame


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
        heals = self.params.heal_ghosts
        self._preprocess = SharedProcess(Preprocessor(heals), ("spa foreground", heals), attrgetter("frame"))
        self._settled: _Input | None = None
        self._waiting: _Input | None = None
        self._shown = Tracks()
        self._shape: tuple[int, ...] = ()
        self._shrink = 1
        self._periods: deque[float] = deque(maxlen=8)

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        self.scene.reid.check(frame, detections)
        self._check_shape(frame)
        if self._last_number is None and self.start_boxes is not None:
            self._filter.start(self.start_boxes.boxes, self.start_boxes.ids)
            self._shown = self.start_boxes
        if not frame.has_image:
            return self._filter.update(frame, detections)

        latest = self._prepare(frame, detections)  # step 1: the foreground
        follows_pause = self._follows_pause(frame)
        if self._waiting is not None:
            self._settle(self._waiting, self._settled if follows_pause else latest, frame)  # steps 2 and 3
        if follows_pause or not len(self._filter.clouds):  # nothing to forecast from
            self._settle(latest, None, frame)
            return self._shown
        self._waiting = latest
        return self._forecast(latest)

    def solve(self) -> Tracks:
        if self._waiting is not None:
            self._settle(self._waiting, self._settled, self._waiting.frame)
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
            names = dict(zip(self._filter.models, self._filter.ids, strict=True))
            ids = np.array([0, *(names.get(model, 0) for model in found.targets.models)], np.int32)
            zoom = found.frames.now.shrink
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

    def _prepare(self, frame: Frame, detections: Detections) -> _Input:
        """From detections this depends on nothing of the tracker's own, so all seeds share it."""
        boxes = None if detections is Detections.skipped() else detections.boxes
        if self.start_boxes is not None:
            boxes = np.concatenate([detections.boxes, self._shown.boxes])
        prepared = self._preprocess(frame, None if boxes is None else boxes.tobytes(), boxes)
        if prepared.foreground is None:
            fallback = "the detections" if self.start_boxes is None else "the targets' looks alone"
            self.note(f"The camera moves. While it does, spa cannot segment, and follows {fallback}.")
        kept = frame._with_image(prepared.frame.image)
        share_embeddings(frame, kept)
        return _Input(kept, detections, prepared)

    def _settle(self, now: _Input, ahead: _Input | None, given: Frame) -> None:
        """Track in `now`. Work is shared on the frame that was `given` last, which other trackers see too."""
        prepared, shrunk, pair = now.prepared, None, None
        if prepared.foreground is not None:
            shrink = choose_shrink(self._filter.clouds.mean(), self.params.target_size, self._shrink)
            self._shrink = shrink = min(shrink, *self._shape[:2])
            if ahead and ahead.prepared.foreground is not None:
                key = prepared.key, ahead.prepared.key, shrink, self.params.flow
                pair = shared_while_held(given, key, lambda: self._pair(prepared, ahead.prepared))
            shrunk = prepared.shrunk(shrink)
        self._shown = self._filter.follow(now.frame, now.detections, prepared.camera, shrunk, pair)
        self._settled, self._waiting = now, None

    def _pair(self, now: PreparedFrame, ahead: PreparedFrame) -> FramePair:
        first, second = now.shrunk(self._shrink), ahead.shrunk(self._shrink)
        flow = foreground_flow(first, second, now.boxes / self._shrink, self.params.flow)
        return FramePair(first, second, flow, ahead.frame.time - now.frame.time)

    def _follows_pause(self, frame: Frame) -> bool:
        self._periods.append(self._clock.seconds_to(frame))
        return self._periods[-1] > median_low(self._periods) + _PAUSE_SECONDS

    def _forecast(self, latest: _Input) -> Tracks:
        """The settled boxes, moved on by their velocity and then towards this frame's detections."""
        shown, boxes, camera = self._shown, self._shown.boxes.copy(), latest.prepared.camera
        detection_index = np.full(len(shown), -1)
        if len(shown):
            velocities = self._filter.by_id(self._filter.clouds.mean()[:, VELOCITY])
            seconds = latest.frame.time - (self._settled or latest).frame.time
            boxes[:, :2] += seconds * np.array([velocities.get(name, (0, 0)) for name in shown.ids.tolist()])
            if camera is not None and self.params.camera_motion:
                boxes[:, :2] += centres(boxes) @ camera[:, :2].T + camera[:, 2] - centres(boxes)
            if self.start_boxes is None:
                found = latest.detections.boxes
                rows, columns = _pairs(boxes, shown.classes, latest.detections)
                boxes[rows, :2] += _DETECTION_PULL * (centres(found[columns]) - centres(boxes[rows]))
                detection_index[rows] = columns
        return shown._with(frames=latest.frame.number, boxes=boxes, detection_index=detection_index)

    def _check_shape(self, frame: Frame) -> None:
        shape = frame.image.shape if frame.has_image else ()
        if self._last_number is not None and shape != self._shape:
            now, before = (f"is {one[1]}×{one[0]}" if one else "has no image" for one in (shape, self._shape))
            raise InputError(
                f"spa needs frames of one size: frame {frame.number} {now}, but the first {before}"
            )
        self._shape = shape


def _pairs(boxes: Floats, classes: Ints | None, detections: Detections) -> tuple[Ints, Ints]:
    gains = iou_matrix(boxes, detections.boxes) - _SAME_IOU
    if classes is not None and detections.classes is not None:
        gains -= _OTHER_CLASS * (classes[:, None] != detections.classes)
    return best_pairs(gains)
