"""SORT, ByteTrack, OC-SORT and BoT-SORT, through one adapter to the `trackers` package."""

from typing import Any, ClassVar, Literal

import numpy as np

from mottrack.core.detections import Detections
from mottrack.core.errors import import_extra
from mottrack.core.frame import Frame
from mottrack.core.params import Params, param
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.evidence.scores import ScoreCalibrator


def _share(default: float, description: str) -> Any:
    return param(default, description, ge=0, le=1, tune=(0.05, 0.9))


class PeerParams(Params):
    """Apart from `scores`, these are the package's own arguments, with its names and defaults."""

    scores: Literal["auto", "calibrated", "raw"] = param(
        "auto", "'auto' passes scores on as they are until one lies outside 0 to 1, and then calibrates them."
    )
    lost_track_buffer: int = param(
        30, "How long a lost track is kept, in frames at 30 fps.", ge=0, tune=(10, 90)
    )
    minimum_consecutive_frames: int = param(2, "Matches that confirm a track.", ge=1, tune=(1, 4))


class Peer(Tracker):
    """Gives the package scores between 0 and 1, and numbers its tracks from 1 for this instance."""

    deterministic = True
    class_name: ClassVar[str]
    params: PeerParams

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._class = getattr(import_extra("trackers", "peers"), self.class_name)
        self._detections = import_extra("supervision", "peers").Detections
        self._peer: Any = None
        self._calibrator = ScoreCalibrator()
        self._calibrating = self.params.scores == "calibrated"
        self._ids: dict[int, int] = {}

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        if self._peer is None:
            self._peer = self._class(
                frame_rate=frame.fps, **self.params.model_dump(exclude={"preset", "scores"})
            )
        corners = np.hstack([detections.boxes[:, :2], detections.boxes[:, :2] + detections.boxes[:, 2:]])
        given = self._detections(xyxy=corners, confidence=self._confidences(detections))
        wants_pixels = getattr(self.params, "enable_cmc", False) and frame.has_image
        answer = self._peer.update(given, frame.image if wants_pixels else None)
        if not len(answer):
            return Tracks()
        kept = answer.tracker_id >= 0
        ids = [self._ids.setdefault(name, len(self._ids) + 1) for name in answer.tracker_id[kept].tolist()]
        low, high = answer.xyxy[kept, :2], answer.xyxy[kept, 2:]
        return Tracks(frame.number, ids, np.hstack([low, high - low]), answer.confidence[kept])

    def _confidences(self, detections: Detections) -> np.ndarray:
        if self.params.scores == "auto" and ((detections.scores < 0) | (detections.scores > 1)).any():
            self._calibrating = True
        return self._calibrator.probabilities(detections) if self._calibrating else detections.scores.copy()


class SortParams(PeerParams):
    minimum_consecutive_frames: int = PeerParams.redeclare("minimum_consecutive_frames", default=3)
    track_activation_threshold: float = _share(0.25, "The least confidence that starts a track.")
    minimum_iou_threshold: float = _share(0.3, "The least IoU of a match.")


class Sort(Peer):
    """SORT (Bewley et al. 2016): Kalman filters matched by overlap."""

    class_name = "SORTTracker"
    Params = SortParams


class TwoStageParams(PeerParams):
    track_activation_threshold: float = SortParams.redeclare("track_activation_threshold", default=0.7)
    high_conf_det_threshold: float = _share(0.6, "The least confidence for the first round of matching.")


class ByteTrackParams(TwoStageParams):
    minimum_iou_threshold: float = SortParams.redeclare("minimum_iou_threshold", default=0.1)


class ByteTrack(Peer):
    """ByteTrack (Zhang et al. 2022): a second round of matching uses the weak detections."""

    class_name = "ByteTrackTracker"
    Params = ByteTrackParams


class OcSortParams(PeerParams):
    minimum_consecutive_frames: int = SortParams.redeclare("minimum_consecutive_frames")
    minimum_iou_threshold: float = SortParams.redeclare("minimum_iou_threshold")
    high_conf_det_threshold: float = _share(0.6, "The least confidence of a detection that is used.")
    direction_consistency_weight: float = _share(0.2, "The weight of keeping direction.")
    delta_t: int = param(3, "Frames over which direction is measured.", ge=1)


class OcSort(Peer):
    """OC-SORT (Cao et al. 2023): SORT that repairs its filters after an occlusion."""

    class_name = "OCSORTTracker"
    Params = OcSortParams


class BotSortParams(TwoStageParams):
    minimum_iou_threshold_first_assoc: float = _share(0.2, "The least IoU in the first round.")
    minimum_iou_threshold_second_assoc: float = _share(0.5, "The least IoU in the second round.")
    minimum_iou_threshold_unconfirmed_assoc: float = _share(0.3, "The least IoU for an unconfirmed track.")
    enable_cmc: bool = param(True, "Compensate camera motion, when there are frames.")


class BotSort(Peer):
    """BoT-SORT (Aharon et al. 2022), without re-identification: ByteTrack with camera-motion compensation."""

    class_name = "BoTSORTTracker"
    Params = BotSortParams
