"""SORT, ByteTrack, OC-SORT, BoT-SORT and C-BIoU, through one adapter to the `trackers` package."""

from typing import Any, ClassVar

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.detections import Detections
from mottrack.core.errors import import_extra
from mottrack.core.frame import Frame
from mottrack.core.params import Params, param
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.peer_scores import LEAST_USUAL_BEST, USUAL_BEST, PeerScores, ScoreMode

_START_THRESHOLDS = ("track_activation_threshold", "high_conf_det_threshold")


def _share(default: float, description: str) -> Any:
    return param(default, description, ge=0, le=1, tune=(0.05, 0.9))


def _start_threshold(params: Params) -> float:
    """The least confidence that starts a track."""
    return max(getattr(params, name, 0.0) for name in _START_THRESHOLDS)


class PeerParams(Params):
    """Apart from `scores`, these are the package's own arguments, with its names and defaults."""

    scores: ScoreMode = param(
        "auto", "'auto' passes ordinary scores on, scales up low ones, and calibrates those outside 0 to 1."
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
        self._ids: dict[int, int] = {}
        self._jump: int | None = None
        self._threshold = _start_threshold(self.params)
        # Whoever lowers the thresholds has fitted them to the scores, which must then stay as they are.
        lowered = self._threshold < _start_threshold(self.Params())
        self._scores = PeerScores(self.params.scores, self._threshold if lowered else LEAST_USUAL_BEST)

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        if self._peer is None:
            self._peer = self._class(
                frame_rate=frame.fps, **self.params.model_dump(exclude={"preset", "scores"})
            )
        for _ in range(self._missed_steps(frame.number)):
            self._update(np.empty((0, 4)), np.empty(0), None)
        wants_pixels = getattr(self.params, "enable_cmc", False) and frame.has_image
        confidences = self._scores.confidences(frame, detections)
        answer = self._update(detections.boxes, confidences, frame.image if wants_pixels else None)
        if not len(answer):
            return Tracks()
        kept = answer.tracker_id >= 0
        ids = [self._ids.setdefault(name, len(self._ids) + 1) for name in answer.tracker_id[kept].tolist()]
        low, high = answer.xyxy[kept, :2], answer.xyxy[kept, 2:]
        return Tracks(frame.number, ids, np.hstack([low, high - low]), answer.confidence[kept])

    def solve(self) -> Tracks:
        if self._scores.scaling:
            self.note(
                f"the scores are too low for this tracker's thresholds, so they were scaled to make the best "
                f"{USUAL_BEST}; 'scores: raw' leaves them alone"
            )
        return super().solve()

    def _update(self, boxes: Floats, confidences: Floats, image: Image | None) -> Any:
        corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])
        return self._peer.update(self._detections(xyxy=corners, confidence=confidences), image)

    def _missed_steps(self, number: int) -> int:
        """The package counts calls, not frames, so a jump in the frame numbers is made up with empty calls.

        A jump like the one before is no gap: it is the pace of footage that is given every nth frame.
        """
        if self._last_number is None:
            return 0
        memory = self._peer.maximum_frames_without_update + 1  # after this many misses no track is left
        pace, self._jump = self._jump, number - self._last_number
        if self._jump == pace or (pace is None and self._jump <= memory):
            return 0
        return min(self._jump // min(pace or 1, memory) - 1, memory)

    def _explain_unused(self, scores: Floats) -> str | None:
        if self._scores.calibrating or self._scores.scaling or np.median(scores) >= self._threshold:
            return None
        names = [name for name in _START_THRESHOLDS if hasattr(self.params, name)]
        return (
            f"they score below the {self._threshold:g} that starts a track; "
            f"set 'scores: calibrated', or lower {' and '.join(names)}"
        )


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


class ThreeRoundParams(TwoStageParams):
    minimum_iou_threshold_first_assoc: float = _share(0.2, "The least IoU in the first round.")
    minimum_iou_threshold_second_assoc: float = _share(0.5, "The least IoU in the second round.")
    minimum_iou_threshold_unconfirmed_assoc: float = _share(0.3, "The least IoU for an unconfirmed track.")


class BotSortParams(ThreeRoundParams):
    enable_cmc: bool = param(True, "Compensate camera motion, when there are frames.")


class BotSort(Peer):
    """BoT-SORT (Aharon et al. 2022), without re-identification: ByteTrack with camera-motion compensation."""

    class_name = "BoTSORTTracker"
    Params = BotSortParams


class CBiouParams(ThreeRoundParams):
    buffer_ratio_first: float = param(
        0.3, "How far boxes are grown in the first round, as a share of their size.", ge=0, tune=(0.0, 0.7)
    )
    buffer_ratio_second: float = param(0.5, "The same for the second round.", ge=0, tune=(0.0, 0.7))


class CBiou(Peer):
    """C-BIoU (Yang et al. 2023): matching by the overlap of enlarged boxes, for irregular motion."""

    class_name = "CBIoUTracker"
    Params = CBiouParams
