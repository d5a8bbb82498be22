"""What one sequence has shown so far, learnt from its detections without ground truth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Ints, filled
from mottrack.core.classes import NO_CLASS, ClassNames
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.trackers.evidence.cadence import Cadence
from mottrack.trackers.evidence.camera import CameraMotion, CommonShift
from mottrack.trackers.evidence.context import SizePrior, overshadowing
from mottrack.trackers.evidence.embeddings import Embeddings, ReidParams
from mottrack.trackers.evidence.habits import Habits
from mottrack.trackers.evidence.motion import WALKERS, MotionMeter
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scores import ScoreModel
from mottrack.trackers.evidence.tracklets import HISTORY, Tracklets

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


class _Boxes(NamedTuple):
    """What the estimates are fitted to. `steady` is 1, 0, or -1 if unknown."""

    boxes: Floats
    scores: Floats
    classes: Ints
    steady: Ints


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
        self._recent: list[_Boxes] = []
        self._boxes = self._refit_at = self._runs_with_boxes = 0

    @property
    def is_opening(self) -> bool:
        """Whether the detector has run only once."""
        return self._times[1] == -math.inf

    def observe(self, frame: Frame, detections: Detections) -> Observations | None:
        """Learn from the next frame, and judge its boxes. None if the detector did not run on it."""
        self.reid.check(frame, detections)
        # Writable copies, since a kernel is compiled once more for arrays that are not.
        boxes, scores, count = detections.boxes.copy(), detections.scores.copy(), len(detections)
        if count and (not self._boxes or self.scores.is_surprising(scores[scores.argmax()])):
            self.scores.fit_scale(np.concatenate([scores, *(earlier.scores for earlier in self._recent)]))
        levels, confidence = self.scores.rate(scores)
        self._watch_camera(frame, boxes, levels)
        if not self.cadence.detector_ran(frame, detections):
            return None

        self.has_classes |= detections.classes is not None
        self.class_names = detections.class_names or self.class_names  # `Intake` has gathered them
        classes = filled(count, NO_CLASS, int) if detections.classes is None else detections.classes.copy()
        states, (nesting, doubles) = _states(boxes), overshadowing(boxes, scores, classes)
        self._link(frame, states, levels, doubles)
        heads = self._tracklets.heads
        ages = heads["age"].copy()
        if count:
            self._learn(boxes, scores, classes, ages, confidence)
            if self._boxes > self._refit_at:
                self.refit()
                levels, confidence = self.scores.rate(scores)
        log_odds, noise = self._judge(boxes, classes, confidence, ages, nesting, doubles)
        seen = Observations(
            frames=filled(count, frame.number, int),
            times=filled(count, frame.time, float),
            rows=np.arange(count),
            boxes=boxes,
            states=states,
            scores=scores,
            classes=classes,
            levels=levels,
            confidence=confidence,
            log_odds=log_odds,
            noise=noise,
            nesting=nesting,
            tracklets=heads["id"].copy(),
            ages=ages,
            steps=heads["step"].copy(),
            embeddings=self._embed(frame, boxes) if self._embed and frame.has_image else None,
        )
        self.reid.observe(frame, detections, seen)
        return seen

    def in_hindsight(self, seen: Observations) -> Observations:
        """Observations of earlier frames, judged again by all that is known now, and by whole tracklets."""
        _, tracklet, lengths = np.unique(seen.tracklets, return_inverse=True, return_counts=True)
        ages, (levels, confidence) = lengths[tracklet] - 1, self.scores.rate(seen.scores)
        # Of two boxes on one target, the lasting one is real.
        strengths = np.bincount(tracklet, confidence)[tracklet]
        nesting, doubles = np.empty(len(seen)), np.empty(len(seen), bool)
        for rows in seen.by_frame():
            nesting[rows], doubles[rows] = overshadowing(
                seen.boxes[rows], strengths[rows], seen.classes[rows]
            )
        log_odds, noise = self._judge(seen.boxes, seen.classes, confidence, ages, nesting, doubles)
        return replace(
            seen,
            levels=levels,
            confidence=confidence,
            log_odds=log_odds,
            noise=noise,
            nesting=nesting,
            ages=ages,
        )

    def refit(self) -> None:
        """Bring every estimate up to date. `observe` does so whenever enough is new."""
        self._refit_at = self._boxes + int(min(_REFIT_GROWTH * self._boxes, _REFIT_BOXES))
        if not self._recent:
            return
        columns = [np.concatenate(parts)[-_REMEMBERED_BOXES:] for parts in zip(*self._recent, strict=True)]
        self._recent = [recent := _Boxes(*columns)]
        order = np.argsort(recent.scores)  # sorted scores are looked up several times faster
        boxes, scores, classes, steady = (column.take(order, axis=0) for column in recent)
        self.scores.fit_scale(scores)
        if self._judging.steadiness and (steady >= 0).any():
            weight = 1 - _UNSTEADY_BY_MOTION * self.cadence.sparseness
            self.scores.fit_steadiness(scores[steady >= 0], steady[steady >= 0], weight)
        self.sizes.fit(boxes, classes, self.scores.confidence(scores) ** 3)
        self.motion = self._meter.fit()

    def __str__(self) -> str:
        stride = self.cadence.stride
        pace = "every frame" if stride == 1 else f"one frame in {stride}"
        parts = [self.scores, self.motion, *[self.reid] * self.reid.in_use]
        return "\n".join([f"{self._boxes} detections, on {pace}", *map(str, parts)])

    def _watch_camera(self, frame: Frame, boxes: Floats, levels: Floats) -> None:
        targets = boxes[levels > _FAINT] if frame.has_image else boxes
        self.camera_motion = self._camera.update(frame, targets) if self._camera else None
        if self.camera_motion is not None:
            self._tracklets.follow_camera(self.camera_motion)

    def _link(self, frame: Frame, states: Floats, levels: Floats, doubles: Bools) -> None:
        time, self.pace = frame.time, self.cadence.pace
        self.seconds = time - self._times[0] if self._times[0] > -math.inf else self.pace
        self._times[1:], self._times[0] = self._times[:-1], time
        if self.seconds > self.pace + _LONGEST_LINK_SECONDS:
            self._tracklets.forget()
        shift = self._shift if self._camera and not frame.has_image else None
        self._tracklets.extend(states, levels, doubles, self.seconds, shift)
        if shift is not None:
            self.camera_motion = shift.as_motion()

    def _learn(self, boxes: Floats, scores: Floats, classes: Ints, ages: Ints, confidence: Floats) -> None:
        self._boxes, self._runs_with_boxes = self._boxes + len(boxes), self._runs_with_boxes + 1
        has_history = self._runs_with_boxes > 2
        steady = self._tracklets.heads["steady"] if has_history else np.full(len(boxes), -1)
        self._recent.append(_Boxes(boxes, scores, classes, steady))
        self._meter.add(self._tracklets.paths, ages, confidence, self._times)

    def _judge(
        self, boxes: Floats, classes: Ints, confidence: Floats, ages: Ints, nesting: Floats, doubles: Bools
    ) -> tuple[Floats, Floats]:
        """Each box's log odds and noise."""
        oddness = self.sizes.oddness(boxes, classes) if self._judging.size_prior else np.zeros(len(boxes))
        return _weigh(confidence, ages, oddness, nesting, doubles, self._judging.doubt_doubles)


@kernel
def _states(boxes: Floats) -> Floats:
    """`to_states`, without NumPy's overhead on a few boxes."""
    states = np.zeros((len(boxes), 4))
    for row in range(len(boxes)):
        for axis in range(2):
            side = boxes[row, 2 + axis]
            states[row, axis], states[row, 2 + axis] = boxes[row, axis] + side / 2, math.log(side)
    return states


@kernel
def _weigh(
    confidence: Floats, ages: Ints, oddness: Floats, nesting: Floats, doubles: Bools, doubt_doubles: bool
) -> tuple[Floats, Floats]:
    log_odds, noise = np.zeros(len(confidence)), np.zeros(len(confidence))
    for row in range(len(confidence)):
        log_odds[row] = math.log(confidence[row] / (1 - confidence[row])) + _IN_THE_CLEAR
        if doubt_doubles:
            log_odds[row] -= _PER_NESTING * nesting[row] + _PER_DOUBLE * doubles[row]
        proven = confidence[row] * min(ages[row] / _STEADY_AGE, 1.0)
        log_odds[row] -= _PER_ODDNESS * min(oddness[row], _MOST_ODDNESS) * (1 - proven)
        noise[row] = confidence[row] ** -_WEAK_NOISE
    return log_odds, noise
