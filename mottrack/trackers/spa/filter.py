"""The particle filter on segmented frames (section 1, steps 2 and 3)."""

from itertools import count
from typing import Any

import numpy as np

from mottrack.appearance.template import ProbabilisticTemplate
from mottrack.core.arrays import Array, Bools, Floats
from mottrack.core.boxes import areas, centres, from_centre_form, share_in_image
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.evidence.context import visibility
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.clouds import SIZE, VELOCITY, Clouds
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.lifecycle import Lifecycle
from mottrack.trackers.particle.motion import SMALLEST_SIDE, ConstantVelocity
from mottrack.trackers.particle.weights import reweigh
from mottrack.trackers.spa.assignment import Predictions
from mottrack.trackers.spa.models import Outline, TargetModel, fit_boxes
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.segmenter import FramePair, Segmentation, Segmenter, first_pixels, hidden_by
from mottrack.trackers.spa.shrinking import ShrunkFrame, region_of
from mottrack.trackers.spa.silhouettes import (
    colour_histogram,
    core_histogram,
    measure_silhouette,
    taken_share,
)

_HOLD = 0.9  # how much of a missed frame is forgiven a track that is recognised
_FULL_EVIDENCE = 6.0
_LEAST_LOG_PRIOR, _CREDIBLE_LOG_PRIOR = -2.0, -1.0  # a track below the second hides nobody
_LEAST_FIRST_FILL = 0.1
_BOX_JITTER = 0.09  # box sizes; from boxes there are no detections to measure it on
_INSIDE, _MOSTLY = 0.95, 0.5  # shares of a box


class PixelLifecycle(Lifecycle):
    """`models` has each live track's if its pixels are to count beside the detector, and else is empty."""

    models: tuple[TargetModel, ...] = ()

    def log_priors(self) -> Floats:
        """Each track's, for a disputed point, so that a doubtful one cannot live off a sound one."""
        soundness = np.minimum(np.maximum(self.tracks.evidence[: self.live] / _FULL_EVIDENCE, 0), 1)
        return _LEAST_LOG_PRIOR * (1 - soundness)

    def testimony(self) -> tuple[Floats, Floats]:
        """A detection counts less if its track owns no pixels, and a miss counts less if it still does."""
        ownership, presence = super().testimony()
        for index, model in enumerate(self.models):
            ownership[index], presence[index] = model.ownership, _HOLD * model.recognised
        return ownership, presence


class KnownMotion(CameraMotion):
    """Hands the filter the camera's motion, which was measured when the frame arrived."""

    motion: Floats | None = None

    def update(self, frame: Frame, boxes: Floats) -> Floats | None:
        return self.motion


class SegmentingFilter(ParticleTracker):
    """Each cloud's reference is a `TargetModel`. Frames with pixels come through `follow`."""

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
    def models(self) -> list[TargetModel]:
        """One for each cloud."""
        return self.clouds.references.tolist()

    def follow(
        self,
        frame: Frame,
        detections: Detections,
        camera: Floats | None,
        shrunk: ShrunkFrame | None,
        pair: FramePair | None,
    ) -> Tracks:
        """Track in a frame. It is segmented if it has a `pair`; new targets need only its foreground."""
        if self.segmentation is None or self.segmentation.frames.seconds < 0:
            self._segmenter = Segmenter(self.params, self._template)  # its points are not this frame's
        self.camera.motion, self._shrunk, self._pair = camera, shrunk, pair
        self.segmentation, self.lifecycle.models = None, ()
        return self.update(frame, detections)

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        shown = super().step(frame, detections)
        if self.params.fit_boxes and frame.has_image:
            known = self.by_id([model.outline for model in self.models])
            outlines = [known.get(name) or Outline() for name in shown.ids.tolist()]
            shown = shown._with(boxes=fit_boxes(shown.boxes, outlines))
        return shown.select(_in_sight(shown.boxes, frame.size)) if self.params.only_in_sight else shown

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
        if self._pair is not None:
            self.segmentation = self._segmenter.segment(self._pair, self._predictions(self._pair))  # step 2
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
        if frame.has_image:
            pairs = zip(boxes, clouds.references, strict=True)
            clouds.references = np.array([self._new_model(frame, *pair, boxes) for pair in pairs], object)
        return clouds

    def _predictions(self, pair: FramePair) -> Predictions:
        states = self.clouds.mean() / pair.now.shrink
        boxes, velocities = from_centre_form(states), states[:, VELOCITY]
        for model, velocity, size in zip(self.models, velocities, np.sqrt(areas(boxes)), strict=True):
            if (motion := model.motion) is not None:
                velocity[:] = motion * size
        weighs_tracks = self.params.pixel_evidence and not self.from_boxes
        log_priors = self.lifecycle.log_priors() if weighs_tracks else np.zeros(len(states))
        hidden = hidden_by(boxes, boxes) & (log_priors > _CREDIBLE_LOG_PRIOR) & self.params.depth_order
        return Predictions(self.models, boxes, velocities * pair.seconds, log_priors, hidden)

    def _measure(self, boxes: Floats) -> None:
        if (found := self.segmentation) is None:
            for model in self.models:
                model.silhouette, model.taken = None, 0.0
            return
        pair = found.frames
        maps = pair.now.image, pair.flow.field, pair.seconds, found.owners, found.learnable
        for label, (model, box) in enumerate(zip(self.models, boxes / pair.now.shrink, strict=True), 1):
            model.silhouette = measure_silhouette(*maps, label, box)
            model.taken = taken_share(found.owners, label, box) if model.in_view < 1 else 0.0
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

    def _new_model(self, frame: Frame, box: Floats, reference: Array, newborn: Floats) -> TargetModel:
        """It starts from the target's own foreground, or, when there is too little, from its whole box."""
        if (now := self._shrunk) is not None:
            small = box / now.shrink
            owners = first_pixels(
                now, self.segmentation, small, newborn / now.shrink, self.params.depth_order
            )
            inside = region_of(small, 0, owners.shape)
            pixels = now.image[inside][owners[inside] != 0]
            if len(pixels) >= _LEAST_FIRST_FILL * areas(small):
                if self._template is not None:
                    reference = self._template.describe(now.frame, small[None], owners)[0]
                return TargetModel(next(self._keys), reference, colour_histogram(pixels))
        return TargetModel(next(self._keys), reference, core_histogram(frame.image, box))

    def _references(self) -> Array:
        return np.array([model.reference for model in self.models])


def _in_sight(boxes: Floats, size: tuple[int, int] | None) -> Bools:
    """Which boxes lie inside the picture, and are not mostly behind one that ends lower."""
    inside = True if size is None else share_in_image(boxes, size) > _INSIDE
    return inside & (visibility(boxes) > _MOSTLY)
