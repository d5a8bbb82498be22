"""SORT, ByteTrack, OC-SORT, BoT-SORT and C-BIoU, through one adapter to the `trackers` package."""

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.boxes import from_corners, to_corners
from mottrack.core.detections import Detections
from mottrack.core.errors import import_extra
from mottrack.core.frame import Frame
from mottrack.core.params import Params, param
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.evidence.cadence import Cadence
from mottrack.trackers.evidence.votes import Ballot
from mottrack.trackers.peer_scores import LEAST_USUAL_BEST, USUAL_BEST, PeerScores, ScoreMode

_START_THRESHOLDS = ("track_activation_threshold", "high_conf_det_threshold")
_SCALING_NOTE = (
    f"the scores are too low for this tracker's thresholds, so they were scaled to make the best "
    f"{USUAL_BEST}; 'scores: raw' leaves them alone"
)
_LEAST_VOTE = 1e-6  # a raw score may be 0 or less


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


class Roster:
    """The package's living tracks: their ids, from 1 in order of appearance, and their classes."""

    def __init__(self) -> None:
        self._rows: dict[int, int] = {}  # by the package's id
        self._ids = np.empty(0, np.int64)
        self._votes = np.empty((0, 0))
        self._ballot = Ballot()
        self._count = 0

    def enter(self, names: list[int], classes: Ints | None, weights: Floats) -> tuple[Ints, Ints | None]:
        """The id and the voted class of each of these tracks."""
        rows = np.array([self._rows.setdefault(name, len(self._rows)) for name in names], np.int64)
        if new := len(self._rows) - len(self._ids):
            self._ids = np.append(self._ids, self._count + np.arange(1, new + 1))
            self._votes = np.pad(self._votes, ((0, new), (0, 0)))
            self._count += new
        if classes is not None and len(rows):
            self._votes, classes = self._ballot.cast(self._votes, rows, classes, weights.clip(_LEAST_VOTE))
        return self._ids[rows], classes

    def keep(self, living: Iterable[int]) -> None:
        """Forget all other tracks."""
        names = [name for name in living if name in self._rows]
        if len(names) < len(self._rows):
            rows = [self._rows[name] for name in names]
            self._ids, self._votes = self._ids[rows], self._votes[rows]
            self._rows = {name: row for row, name in enumerate(names)}


class Peer(Tracker):
    """Gives the package scores between 0 and 1, and only the frames on which the detector ran.

    On the others its last boxes are held. It matches as it always does, without regard to class.
    """

    deterministic = True
    class_name: ClassVar[str]
    params: PeerParams

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._class = getattr(import_extra("trackers", "peers"), self.class_name)
        self._detections = import_extra("supervision", "peers").Detections
        self._peer: Any = None
        self._roster = Roster()
        self._held = Tracks()
        self._cadence = Cadence()
        self._has_skipped = False
        self._stride = 1  # frames to one of the package's
        self._jump: int | None = None
        self._missed = 0
        self._seconds = self._peer_time = 0.0  # since the package's last frame, and on its clock
        self._threshold = _start_threshold(self.params)
        # Whoever lowers the thresholds has fitted them to the scores, which must then stay as they are.
        lowered = self._threshold < _start_threshold(self.Params())
        self._scores = PeerScores(self.params.scores, self._threshold if lowered else LEAST_USUAL_BEST)

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        if self._peer is None:
            self._peer, self._fps = self._create_peer(frame.fps), frame.fps
        confidences = self._confidences(frame, detections)
        self._seconds += self._clock.seconds_to(frame)
        self._missed += self._missed_steps(frame.number)
        if not self._cadence.detector_ran(frame, detections):
            self._has_skipped = True
            return self._held._with(frames=frame.number, detection_index=-1)
        timestamp = self._catch_up(frame)
        wants_pixels = getattr(self.params, "enable_cmc", False) and frame.has_image
        answer = self._update(detections.boxes, confidences, frame.image if wants_pixels else None, timestamp)
        self._held = self._as_tracks(frame, answer, detections) if len(answer) else Tracks()
        self._roster.keep(track.tracker_id for track in self._peer.tracks)
        return self._held

    def _create_peer(self, fps: float) -> Any:
        return self._class(frame_rate=fps, **self.params.model_dump(exclude={"preset", "scores"}))

    def _confidences(self, frame: Frame, detections: Detections) -> Floats:
        confidences = self._scores.confidences(frame, detections)
        if self._scores.scaling:
            self.note(_SCALING_NOTE)
        elif _SCALING_NOTE in self.notes:
            self.notes.remove(_SCALING_NOTE)
        return confidences

    def _catch_up(self, frame: Frame) -> float | None:
        """Bring the package to this frame. Returns its timestamp, if the frame has one.

        The package is made before the detector's pace is known, and its rate is then fixed. So a lower rate
        is a clock that runs `stride` times slower, with a memory of as many fewer frames.
        """
        if self._has_skipped and self._stride != self._cadence.stride:
            self._stride = self._cadence.stride
            slower = self._create_peer(self._fps / self._stride)
            self._peer.maximum_frames_without_update = slower.maximum_frames_without_update
        self._peer_time += self._seconds / self._stride
        missed, self._missed, self._seconds = self._missed // self._stride, 0, 0.0
        if frame._time is None:
            for _ in range(missed):
                self._update(np.empty((0, 4)), np.empty(0), None, None)
            return None
        # By frames, a track can still be matched one frame after its memory; by time it would be gone. The
        # half frame is for jitter, and the second term for footage that is far slower than its stated rate.
        memory = (self._peer.maximum_frames_without_update + 1.5) / self._fps
        self._peer.maximum_time_without_update = max(memory, 1.5 * self._cadence.pace / self._stride)
        return self._peer_time

    def _update(
        self, boxes: Floats, confidences: Floats, image: Image | None, timestamp: float | None
    ) -> Any:
        rows = {"row": np.arange(len(boxes))}
        found = self._detections(xyxy=to_corners(boxes), confidence=confidences, data=rows)
        return self._peer.update(found, image, timestamp)

    def _as_tracks(self, frame: Frame, answer: Any, detections: Detections) -> Tracks:
        kept = answer.tracker_id >= 0
        rows, scores = answer.data["row"][kept], answer.confidence[kept]
        classes = None if detections.classes is None else detections.classes[rows]
        ids, voted = self._roster.enter(answer.tracker_id[kept].tolist(), classes, scores)
        return Tracks(frame.number, ids, from_corners(answer.xyxy[kept]), scores, voted, detection_index=rows)

    def _missed_steps(self, number: int) -> int:
        """The package counts calls, not frames, so a jump in the frame numbers is made up with empty calls.

        A jump like the one before is no gap: it is the pace of footage that is given every nth frame.
        """
        if self._last_number is None:
            return 0
        # After this many misses no track is left.
        memory = (self._peer.maximum_frames_without_update + 1) * self._stride
        pace, self._jump = self._jump, number - self._last_number
        if self._jump == pace or (pace is None and self._jump <= memory):
            return 0
        return min(max(self._jump // min(pace or 1, memory) - 1, 0), memory)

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
