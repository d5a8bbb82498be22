"""Working one frame behind the input: the frames that wait, and a forecast for the latest."""

from collections import deque
from operator import attrgetter
from statistics import median_low
from typing import NamedTuple

import numpy as np

from mottrack.appearance.reid import share_embeddings
from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import centres, iou_matrix
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.particle.association import best_pairs
from mottrack.trackers.spa.flow import foreground_flow
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.preprocessing import PreparedFrame, Preprocessor
from mottrack.trackers.spa.segmenter import FramePair
from mottrack.trackers.spa.sharing import SharedProcess, shared_while_held
from mottrack.trackers.spa.shrinking import ShrunkFrame, choose_shrink

_SAME_IOU = 0.4
_OTHER_CLASS = 0.3  # IoU; no veto, since a car may flicker to a truck
_DETECTION_PULL = 0.4  # how far a forecast moves towards its detection
_PAUSE_SECONDS = 1.0  # beyond a frame's usual time; neither the flow nor a velocity spans it


class HeldFrame(NamedTuple):
    """One frame's input, which outlives the caller's image."""

    frame: Frame
    detections: Detections
    prepared: PreparedFrame


class FrameReader:
    """Gives one tracker's frames their foreground and flow. Trackers with equal input share the work."""

    def __init__(self, params: SpaParams) -> None:
        self._params, heals = params, params.heal_ghosts
        self._preprocess = SharedProcess(Preprocessor(heals), ("spa foreground", heals), attrgetter("frame"))
        self._shape: tuple[int, ...] = ()
        self._shrink = 1
        self._periods: deque[float] = deque(maxlen=8)

    def check_size(self, frame: Frame, is_first: bool) -> None:
        shape = frame.image.shape if frame.has_image else ()
        if not is_first and shape != self._shape:
            now, before = (f"is {one[1]}×{one[0]}" if one else "has no image" for one in (shape, self._shape))
            raise InputError(
                f"spa needs frames of one size: frame {frame.number} {now}, but the first {before}"
            )
        self._shape = shape

    def follows_pause(self, seconds: float) -> bool:
        """Given each frame's time since the last."""
        self._periods.append(seconds)
        return seconds > median_low(self._periods) + _PAUSE_SECONDS

    def hold(self, frame: Frame, detections: Detections, followed: Floats | None) -> HeldFrame:
        """Copy a frame and find its foreground. From start boxes, `followed` is where those are now."""
        boxes = None if detections is Detections.skipped() else detections.boxes
        if followed is not None:
            boxes = np.concatenate([detections.boxes, followed])
        prepared = self._preprocess(frame, None if boxes is None else boxes.tobytes(), boxes)
        kept = frame._with_image(prepared.frame.image)
        share_embeddings(frame, kept)
        return HeldFrame(kept, detections, prepared)

    def shrink(self, now: HeldFrame, states: Floats) -> ShrunkFrame | None:
        """The frame at the scale that suits targets in these states; None if it has no foreground."""
        if now.prepared.foreground is None:
            return None
        shrink = choose_shrink(states, self._params.target_size, self._shrink)
        self._shrink = min(shrink, *now.frame.image.shape[:2])
        return now.prepared.shrunk(self._shrink)

    def pair(self, now: HeldFrame, ahead: HeldFrame | None, given: Frame) -> FramePair | None:
        """Two frames and their flow. It is shared on the frame `given` last, which others see too."""
        if ahead is None or now.prepared.foreground is None or ahead.prepared.foreground is None:
            return None
        shrink, method = self._shrink, self._params.flow

        def with_flow() -> FramePair:
            first, second = now.prepared.shrunk(shrink), ahead.prepared.shrunk(shrink)
            flow = foreground_flow(first, second, now.prepared.boxes / shrink, method)
            return FramePair(first, second, flow, ahead.frame.time - now.frame.time)

        return shared_while_held(given, (now.prepared.key, ahead.prepared.key, shrink, method), with_flow)


def forecast(
    settled: Tracks, number: int, moves: Floats, camera: Floats | None, detections: Detections | None
) -> Tracks:
    """The settled boxes in frame `number`: moved on, carried by the camera, and drawn to its detections."""
    boxes, detection_index = settled.boxes.copy(), np.full(len(settled), -1)
    boxes[:, :2] += moves
    if camera is not None:
        boxes[:, :2] += centres(boxes) @ camera[:, :2].T + camera[:, 2] - centres(boxes)
    if detections is not None and len(boxes):
        rows, columns = _pairs(boxes, settled.classes, detections)
        boxes[rows, :2] += _DETECTION_PULL * (centres(detections.boxes)[columns] - centres(boxes)[rows])
        detection_index[rows] = columns
    return settled._with(frames=number, boxes=boxes, detection_index=detection_index)


def _pairs(boxes: Floats, classes: Ints | None, detections: Detections) -> tuple[Ints, Ints]:
    gains = iou_matrix(boxes, detections.boxes) - _SAME_IOU
    if classes is not None and detections.classes is not None:
        gains -= _OTHER_CLASS * (classes[:, None] != detections.classes)
    return best_pairs(gains)
