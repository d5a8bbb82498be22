"""The `spa` tracker (Ding and Zhang 2012, section 1). For each frame t, once frame t + 1 has come:

1. a mixture of Gaussians gives the foreground (`Spa.step`);
2. skeleton points divide the foreground among the targets (`SegmentingFilter.weigh`, eq. 1-10);
3. a particle filter matches each target's template on its own pixels, and learns from them (`learn`).

`segmenter.py` spells out step 2.
"""

from itertools import count
from typing import Any

import numpy as np

from mottrack.appearance.template import ProbabilisticTemplate
from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import centres, from_centre_form
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.clouds import SIZE, VELOCITY, Clouds
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.motion import SMALLEST_SIDE, ConstantVelocity
from mottrack.trackers.particle.weights import reweigh
from mottrack.trackers.spa.lifecycle import PixelLifecycle, first_pixels, start_from_pixels
from mottrack.trackers.spa.models import Outline, SilhouetteModel, fit_boxes, in_sight
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.preprocessing import KnownMotion
from mottrack.trackers.spa.read_ahead import FrameReader, HeldFrame, forecast
from mottrack.trackers.spa.segmenter import FramePair, Segmentation, Segmenter, predict_targets
from mottrack.trackers.spa.shrinking import ShrunkFrame
from mottrack.trackers.spa.silhouettes import core_histogram, measure_silhouette, taken_share

_BOX_JITTER = 0.09  # box sizes; from boxes there are no detections to measure it on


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
        self._reader, self._filter = FrameReader(self.params), SegmentingFilter(**arguments)
        self.notes, self.scene = self._filter.notes, self._filter.scene
        self._settled: HeldFrame | None = None
        self._waiting: HeldFrame | None = None
        self._shown = Tracks()

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        self.scene.reid.check(frame, detections)
        self._reader.check_size(frame, is_first=self._last_number is None)
        if self._last_number is None and self.start_boxes is not None:
            self._filter.start(self.start_boxes.boxes, self.start_boxes.ids)
            self._shown = self.start_boxes
        if not frame.has_image:
            return self._filter.update(frame, detections)

        followed = self._shown.boxes if self._filter.from_boxes else None
        latest = self._reader.hold(frame, detections, followed)  # step 1
        if latest.prepared.foreground is None:
            fallback = "the targets' appearance alone" if self._filter.from_boxes else "the detections"
            self.note(f"The camera moves. While it does, spa cannot segment, and follows {fallback}.")
        follows_pause = self._reader.follows_pause(self._clock.seconds_to(frame))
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
        frame, found = self._settled.frame, self._filter.segmentation
        shape, state = frame.image.shape[:2], self._filter.diagnostics() | {"frame": frame.number}
        if found is None:
            return state | {
                "mask": np.zeros(shape, np.int32),
                "points": np.empty((0, 3)),
                "occluded": np.empty((0, 2)),
            }
        return state | found.in_frame(dict(zip(self._filter.models, self._filter.ids, strict=True)), shape)

    def _settle(self, now: HeldFrame, ahead: HeldFrame | None, given: Frame) -> None:
        shrunk = self._reader.shrink(now, self._filter.clouds.mean())
        self._shown = self._filter.follow(now, shrunk, self._reader.pair(now, ahead, given))
        self._settled, self._waiting = now, None

    def _forecast(self, latest: HeldFrame) -> Tracks:
        known = self._filter.by_id(self._filter.clouds.mean()[:, VELOCITY].tolist())
        velocities = np.array([known.get(name, (0, 0)) for name in self._shown.ids.tolist()]).reshape(-1, 2)
        moves = velocities * (latest.frame.time - (self._settled or latest).frame.time)
        camera = latest.prepared.camera if self.params.camera_motion else None
        detections = None if self._filter.from_boxes else latest.detections
        return forecast(self._shown, latest.frame.number, moves, camera, detections)


class SegmentingFilter(ParticleTracker):
    """Each cloud's reference is a `SilhouetteModel`. Frames with pixels come through `follow`."""

    Params = SpaParams
    params: SpaParams
    lifecycle: PixelLifecycle
    camera: KnownMotion
    Lifecycle, Camera = PixelLifecycle, KnownMotion

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.segmentation: Segmentation | None = None
        self._template = self.appearance if isinstance(self.appearance, ProbabilisticTemplate) else None
        self._segmenter = Segmenter(self.params, self._template)
        self._keys = count(1)
        self._shrunk: ShrunkFrame | None = None
        self._pair: FramePair | None = None

    @property
    def models(self) -> list[SilhouetteModel]:
        """One for each cloud."""
        return self.clouds.references.tolist()

    def follow(self, now: HeldFrame, shrunk: ShrunkFrame | None, pair: FramePair | None) -> Tracks:
        """Track in a frame. It is segmented if it has a `pair`; new targets need only its foreground."""
        if self.segmentation is None or self.segmentation.frames.seconds < 0:
            self._segmenter = Segmenter(self.params, self._template)  # its points are not this frame's
        self.camera.motion, self._shrunk, self._pair = now.prepared.camera, shrunk, pair
        self.segmentation, self.lifecycle.models = None, ()
        return self.update(now.frame, now.detections)

    def predict(self) -> None:
        if not self.from_boxes:
            return super().predict()
        jitter = _BOX_JITTER if self.params.jitter is None else self.params.jitter
        motion = ConstantVelocity(self.params.box_acceleration, jitter, 0.0)
        return motion.predict(self.clouds, self.seconds, self.rng)

    def weigh(self, frame: Frame, matches: Matches) -> None:
        """Place the targets by their detections, segment the frame, and match each on its own pixels."""
        clouds = self.clouds
        clouds.weights = reweigh(clouds.weights, matches.log_likelihoods(clouds.states))
        if (pair := self._pair) is not None:  # step 2
            weighs_tracks = self.params.pixel_evidence and not self.from_boxes
            log_priors = self.lifecycle.log_priors() if weighs_tracks else np.zeros(len(clouds))
            targets = predict_targets(self.models, clouds.mean(), log_priors, pair, self.params.depth_order)
            self.segmentation = self._segmenter.segment(pair, targets)
        sigma = self.params.box_sigma if self.from_boxes else self.params.sigma
        log_likelihoods = np.square(self.distances(frame)) / (-2 * sigma**2)  # step 3
        clouds.weights = reweigh(clouds.weights, self.trust(matches, found=1.0, missed=1.0) * log_likelihoods)

    def distances(self, frame: Frame) -> Floats:
        found, references, boxes = self.segmentation, self._references(), self.clouds.boxes
        if found is None or self._template is None:
            return self.appearance.distances(frame, references, boxes)
        now = found.frames.now
        return self._template.distances(now.frame, references, boxes / now.shrink, found.owners)

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        """Measure each target's pixels, and update its models from them; from boxes, its size too."""
        models, boxes = self.models, from_centre_form(estimates)
        self._measure(boxes)  # eq. 5, and the centroid and motion of eq. 7 and 8
        elapsed = self.params.adaptation * np.where(matches.found, self.scene.seconds, self.seconds)
        rates = np.array([model.rate(own) for model, own in zip(models, elapsed.tolist(), strict=True)])
        rates[~matches.found] *= self.params.undetected_adaptation
        references = self._adapted(frame, boxes, rates, matches)
        for model, reference, rate, detected in zip(
            models, references, rates.tolist(), matches.found.tolist(), strict=True
        ):
            model.reference = reference
            model.learn(rate, detected or self.from_boxes, self.seconds)
        if self.params.fit_boxes and self.from_boxes:
            growth = np.array([model.outline.growth(self.seconds) for model in models])[:, None, None]
            self.clouds.states[..., SIZE] = np.maximum(self.clouds.states[..., SIZE] * growth, SMALLEST_SIDE)

    def spawn(self, frame: Frame, boxes: Floats) -> Clouds:
        clouds = super().spawn(frame, boxes)
        if not frame.has_image:
            return clouds
        models = [
            SilhouetteModel(next(self._keys), reference, core_histogram(frame.image, box))
            for box, reference in zip(boxes, clouds.references, strict=True)
        ]
        if (now := self._shrunk) is not None:
            newborn = boxes / now.shrink
            for model, box in zip(models, newborn, strict=True):
                owners = first_pixels(now, self.segmentation, box, newborn, self.params.depth_order)
                start_from_pixels(model, now, owners, box, self._template)
        clouds.references = np.array(models, object)
        return clouds

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        shown = super().step(frame, detections)
        if self.params.fit_boxes and frame.has_image:
            known = self.by_id([model.outline for model in self.models])
            outlines = [known.get(name) or Outline() for name in shown.ids.tolist()]
            shown = shown._with(boxes=fit_boxes(shown.boxes, outlines))
        return shown.select(in_sight(shown.boxes, frame.size)) if self.params.only_in_sight else shown

    def _measure(self, boxes: Floats) -> None:
        if (found := self.segmentation) is None:
            for model in self.models:
                model.silhouette, model.taken = None, 0.0
            return
        pair = found.frames
        maps = pair.now.image, pair.flow.field, pair.seconds, found.owners, found.learnable
        for label, (model, box) in enumerate(zip(self.models, boxes / pair.now.shrink, strict=True), 1):
            model.silhouette = measure_silhouette(*maps, label, box)
            model.taken = taken_share(found.owners, label, box) if model.visibility < 1 else 0.0
        if self.params.pixel_evidence:
            self.lifecycle.models = tuple(self.models)

    def _adapted(self, frame: Frame, boxes: Floats, rates: Floats, matches: Matches) -> Array:
        found, references, anchored = self.segmentation, self._references(), boxes.copy()
        anchored[:, :2] += (
            self.params.anchor * matches.found[:, None] * (centres(matches.boxes) - centres(boxes))
        )
        if found is None or self._template is None:
            # With no word on whose the pixels are, only a detection vouches for a box.
            return self.appearance.adapt(frame, references, anchored, rates * matches.found)
        now = found.frames.now
        return self._template.adapt(now.frame, references, anchored / now.shrink, rates, found.learnable)

    def _references(self) -> Array:
        return np.array([model.reference for model in self.models])
