"""What one sequence has shown so far, learnt from its detections without ground truth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Ints
from mottrack.core.boxes import to_states
from mottrack.core.classes import NO_CLASS, ClassNames, frozen_names, merged_names
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.cadence import Cadence
from mottrack.trackers.evidence.camera import CameraMotion, CommonShift
from mottrack.trackers.evidence.context import DOUBLE_IOU, SizePrior, overshadowing
from mottrack.trackers.evidence.embeddings import Embeddings, ReidParams
from mottrack.trackers.evidence.habits import Habits
from mottrack.trackers.evidence.motion import WALKERS, MotionMeter
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scores import ScoreModel
from mottrack.trackers.evidence.tracklets import CONFIDENT, HISTORY, Tracklets

Embed = Callable[[Frame, Floats], Array | None]

_REMEMBERED_BOXES = 4000
_REFIT_GROWTH, _REFIT_BOXES = 0.25, 1000  # whichever comes first
_FAINT = 0.3  # boxes below this level are mostly background, which the camera's motion is measured on
_UNSTEADY_BY_MOTION = 0.6  # of the boxes that a slow detector makes look unsteady
_LONGEST_LINK_SECONDS = 2.0  # beyond the detector's own pace

# The log odds of a box, beyond those of its score. These and the trackers' other weights in log odds were
# fitted together on the seven sets of docs/results.md.
_IN_THE_CLEAR = 0.9
_PER_NESTING, _PER_DOUBLE, _PER_ODDNESS = 1.1, 3.0, 0.4
_MOST_ODDNESS = 3.0  # deviations
_STEADY_AGE = 10  # runs of the detector after which a confident box may have any size
_WEAK_NOISE = 1.6  # a box's variance is the scene's over its confidence to this power


@dataclass(frozen=True)
class Judging:
    """Which kinds of evidence are heeded."""

    steadiness: bool = True
    size_prior: bool = True
    doubt_doubles: bool = True


class SceneModel:
    """Give it every frame through `observe`. Printed, it says what was assumed.

    With a `camera`, `camera_motion` is the 2×3 map from the last frame to the latest, or None if still.
    `seconds` is the time between the latest two runs of the detector, and `pace` the usual one.
    """

    def __init__(
        self,
        camera: CameraMotion | None = None,
        embed: Embed | None = None,
        judging: Judging | None = None,
        reid: Embeddings | None = None,
    ) -> None:
        self.scores, self.sizes, self.cadence = ScoreModel(), SizePrior(), Cadence()
        self.motion, self.habits = WALKERS, Habits()
        self.reid = reid or Embeddings(ReidParams())
        self.camera_motion: Floats | None = None
        self.seconds = self.pace = 0.0
        self.has_classes = False
        self.class_names: ClassNames = {}
        self._camera, self._embed, self._judging = camera, embed, judging or Judging()
        self._tracklets, self._meter, self._shift = Tracklets(), MotionMeter(), CommonShift()
        self._times = np.full(HISTORY, -math.inf)
        self._recent: list[Floats] = []  # rows of box, score, class and steadiness: 1, 0, or -1 if unknown
        self._boxes = self._refit_at = self._runs_with_boxes = 0

    @property
    def is_opening(self) -> bool:
        """Whether the detector has run only once."""
        return self._times[1] == -math.inf

    def observe(self, frame: Frame, detections: Detections) -> Observations | None:
        """Learn from the next frame, and judge its boxes. None if the detector did not run on it."""
        self.reid.check(frame, detections)
        boxes, scores = detections.boxes, detections.scores
        if len(boxes) and (not self._boxes or self.scores.is_surprising(scores.max())):
            self.scores.fit_scale(np.concatenate([scores, *(rows[:, 4] for rows in self._recent)]))
        levels = self.scores.levels(scores)
        self._watch_camera(frame, boxes[levels > _FAINT])
        if not self.cadence.detector_ran(frame, detections):
            return None

        self.has_classes |= detections.classes is not None
        if detections.class_names and detections.class_names is not self.class_names:
            self._learn_names(detections.class_names)
        classes = np.full(len(boxes), NO_CLASS) if detections.classes is None else detections.classes.copy()
        states, (nesting, doubling) = to_states(boxes), np.empty((2, len(boxes)))
        overshadowing(boxes, scores, classes, nesting, doubling)
        self._link(frame, states, np.where(doubling > DOUBLE_IOU, -1.0, levels))
        self._learn(boxes, scores, classes)
        seen = Observations(
            frames=np.full(len(boxes), frame.number),
            times=np.full(len(boxes), self._times[0]),
            rows=np.arange(len(boxes)),
            boxes=boxes,
            states=states,
            scores=scores,
            classes=classes,
            tracklets=self._tracklets.ids,
            steps=self._tracklets.steps,
            embeddings=self._embed(frame, boxes) if self._embed and frame.has_image else None,
            **self._judge(boxes, scores, classes, self._tracklets.ages, nesting, doubling > DOUBLE_IOU),
        )
        self.reid.observe(frame, detections, seen)
        return seen

    def in_hindsight(self, seen: Observations) -> Observations:
        """Observations of earlier frames, judged again by all that is known now, and by whole tracklets."""
        _, tracklet, lengths = np.unique(seen.tracklets, return_inverse=True, return_counts=True)
        # Of two boxes on one target, the lasting one is real.
        strengths = np.bincount(tracklet, self.scores.confidence(seen.scores))[tracklet]
        nesting, doubling = np.empty((2, len(seen)))
        for rows in seen.by_frame():
            overshadowing(
                seen.boxes[rows], strengths[rows], seen.classes[rows], nesting[rows], doubling[rows]
            )
        doubles = doubling > DOUBLE_IOU
        judged = self._judge(seen.boxes, seen.scores, seen.classes, lengths[tracklet] - 1, nesting, doubles)
        return replace(seen, **judged)

    def refit(self) -> None:
        """Bring every estimate up to date. `observe` does so whenever enough is new."""
        self._refit_at = self._boxes + int(min(_REFIT_GROWTH * self._boxes, _REFIT_BOXES))
        if not self._recent:
            return
        rows = np.concatenate(self._recent)[-_REMEMBERED_BOXES:]
        self._recent = [rows]
        scores, steady = rows[:, 4], rows[:, 6]
        self.scores.fit_scale(scores)
        if self._judging.steadiness and (steady >= 0).any():
            weight = 1 - _UNSTEADY_BY_MOTION * self.cadence.sparseness
            self.scores.fit_steadiness(scores[steady >= 0], steady[steady >= 0], weight)
        self.sizes.fit(rows[:, :4], rows[:, 5], self.scores.confidence(scores) ** 3)
        self.motion = self._meter.fit()

    def __str__(self) -> str:
        stride = self.cadence.stride
        pace = "every frame" if stride == 1 else f"one frame in {stride}"
        parts = [self.scores, self.motion, *[self.reid] * self.reid.in_use]
        return "\n".join([f"{self._boxes} detections, on {pace}", *map(str, parts)])

    def _watch_camera(self, frame: Frame, boxes: Floats) -> None:
        self.camera_motion = self._camera.update(frame, boxes) if self._camera else None
        if self.camera_motion is not None:
            self._tracklets.follow_camera(self.camera_motion)

    def _learn_names(self, names: ClassNames) -> None:
        """A library may name only the classes of each frame's own boxes."""
        merged = merged_names([self.class_names, names])
        self.class_names = names if len(merged) == len(names) else frozen_names(merged)

    def _link(self, frame: Frame, states: Floats, levels: Floats) -> None:
        time, self.pace = frame.time, self.cadence.pace
        self.seconds = time - self._times[0] if self._times[0] > -math.inf else self.pace
        self._times[1:], self._times[0] = self._times[:-1], time
        if self.seconds > self.pace + _LONGEST_LINK_SECONDS:
            self._tracklets.forget()
        shift = self._shift if self._camera and not frame.has_image else None
        self._tracklets.extend(states, levels, self.seconds, shift)
        if shift is not None and shift.pixels.any():
            self.camera_motion = np.column_stack([np.eye(2), shift.pixels])

    def _learn(self, boxes: Floats, scores: Floats, classes: Ints) -> None:
        if not len(boxes):
            return
        tracklets = self._tracklets
        self._boxes, self._runs_with_boxes = self._boxes + len(boxes), self._runs_with_boxes + 1
        has_history = self._runs_with_boxes > 2
        steady = tracklets.steady if has_history else np.full(len(boxes), -1)
        self._recent.append(np.column_stack([boxes, scores, classes, steady]))
        trusted = self.scores.confidence(scores) > CONFIDENT
        self._meter.add(tracklets.paths, tracklets.ages, trusted, self._times)
        if self._boxes > self._refit_at:
            self.refit()

    def _judge(
        self, boxes: Floats, scores: Floats, classes: Ints, ages: Ints, nesting: Floats, doubles: Bools
    ) -> dict[str, Array]:
        confidence = self.scores.confidence(scores)
        log_odds = np.log(confidence / (1 - confidence)) + _IN_THE_CLEAR
        if self._judging.doubt_doubles:
            log_odds -= _PER_NESTING * nesting + _PER_DOUBLE * doubles
        if self._judging.size_prior:
            proven = confidence * np.minimum(ages / _STEADY_AGE, 1)
            oddness = np.minimum(self.sizes.oddness(boxes, classes), _MOST_ODDNESS)
            log_odds -= _PER_ODDNESS * oddness * (1 - proven)
        return {
            "levels": self.scores.levels(scores),
            "confidence": confidence,
            "log_odds": log_odds,
            "noise": confidence**-_WEAK_NOISE,
            "nesting": nesting,
            "ages": ages,
        }
