"""The particle filter on segmented frames (section 1, step 3)."""

from itertools import count
from typing import Any

import numpy as np

from mottrack.appearance.template import ProbabilisticTemplate
from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import areas, centres, from_centre_form
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.clouds import SIZE, VELOCITY, Clouds
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.motion import SMALLEST_SIDE, ConstantVelocity
from mottrack.trackers.particle.weights import reweigh
from mottrack.trackers.spa.assignment import Claimants
from mottrack.trackers.spa.birth import first_pixels
from mottrack.trackers.spa.colours import colour_histogram, core_histogram
from mottrack.trackers.spa.depth import hidden_by, in_sight
from mottrack.trackers.spa.footage import KnownMotion, Shot
from mottrack.trackers.spa.lifecycle import SegmentLifecycle
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.segmenter import Segmentation, Segmenter
from mottrack.trackers.spa.segments import measure_segment, taken_share
from mottrack.trackers.spa.targets import Target
from mottrack.trackers.spa.view import View, choose_shrink

_CREDIBLE_CLAIM = -1.0  # a track with a weaker one hides nobody
_LEAST_FIRST_FILL = 0.1
_BOX_JITTER = 0.09  # box sizes; from boxes there are no detections to measure it on


class SegmentingFilter(ParticleTracker):
    """Each cloud's reference is a `Target`. Frames come through `follow`, together with the one after."""

    Params = SpaParams
    params: SpaParams
    lifecycle: SegmentLifecycle
    camera: KnownMotion
    Lifecycle, Camera = SegmentLifecycle, KnownMotion

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.segmentation: Segmentation | None = None
        self._template = self.appearance if isinstance(self.appearance, ProbabilisticTemplate) else None
        self._segmenter = Segmenter(self.params, self._template)
        self._keys = count(1)
        self._views: tuple[View, View] | None = None
        self._shrink = 1
        self._seconds_ahead = 0.0

    @property
    def targets(self) -> list[Target]:
        """One for each cloud."""
        return list(self.clouds.references)

    def follow(self, shot: Shot, ahead: Shot) -> Tracks:
        """Track in `shot`. At the end of the footage, `ahead` is the shot before it."""
        self.camera.motion = shot.camera
        self.segmentation, self._views, self.lifecycle.witnesses = None, None, ()
        if shot.is_steady and ahead.is_steady:
            shrink = choose_shrink(self.clouds.mean(), self.params.target_size, self._shrink)
            self._shrink = min(shrink, *shot.frame.image.shape[:2])
            self._views = shot.view(self._shrink), ahead.view(self._shrink)
            self._seconds_ahead = ahead.frame.time - shot.frame.time
        return self.update(shot.frame, shot.detections)

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        shown = super().step(frame, detections)
        if self.params.fit_boxes and frame.has_image:
            targets, rows = self.by_id(self.targets), zip(shown.ids.tolist(), shown.boxes, strict=True)
            boxes = [targets[name].outline.fit(box) for name, box in rows]
            shown = shown._with(boxes=boxes)
        return shown.select(in_sight(shown.boxes, frame.size)) if self.params.only_in_sight else shown

    def spawn(self, frame: Frame, boxes: Floats) -> Clouds:
        clouds = super().spawn(frame, boxes)
        if frame.has_image:
            pairs = zip(boxes, clouds.references, strict=True)
            clouds.references = np.array([self._new_target(frame, *pair, boxes) for pair in pairs], object)
        return clouds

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
        if self._views is not None:
            self.segmentation = self._segmenter.segment(*self._views, self._seconds_ahead, self._claimants())
        sigma = self.params.box_sigma if self.from_boxes else self.params.sigma
        trust = self.trust(matches, found=1.0, missed=1.0)
        clouds.weights = reweigh(clouds.weights, trust * np.square(self.distances(frame)) / (-2 * sigma**2))

    def distances(self, frame: Frame) -> Floats:
        found, references, boxes = self.segmentation, self._references(), self.clouds.boxes
        if found is None or self._template is None:
            return self.appearance.distances(frame, references, boxes)
        return self._template.distances(found.view.frame, references, boxes / self._shrink, found.owners)

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        """Measure each target's pixels, and update its models from them; from boxes, its size too."""
        targets, boxes = self.targets, from_centre_form(estimates)
        self._measure(boxes / self._shrink)
        elapsed = self.params.adaptation * np.where(matches.found, self.scene.seconds, self.seconds)
        rates = np.array([target.rate(own) for target, own in zip(targets, elapsed, strict=True)])
        rates[~matches.found] *= self.params.undetected_adaptation
        references = self._adapted(frame, boxes, rates, matches)
        for target, reference, rate, detected in zip(targets, references, rates, matches.found, strict=True):
            target.reference = reference
            target.learn(rate, detected or self.from_boxes, self.seconds)
        if self.params.fit_boxes and self.from_boxes:
            growth = np.array([target.outline.growth(self.seconds) for target in targets])[:, None, None]
            self.clouds.states[..., SIZE] = np.maximum(self.clouds.states[..., SIZE] * growth, SMALLEST_SIDE)

    def _claimants(self) -> Claimants:
        states = self.clouds.mean() / self._shrink
        boxes, velocities = from_centre_form(states), states[:, VELOCITY]
        for index, target in enumerate(self.targets):
            if target.motion is not None:
                velocities[index] = target.motion * np.sqrt(areas(boxes[index])) / self.seconds
        weighs_tracks = self.params.pixel_evidence and not self.from_boxes
        claims = self.lifecycle.claims() if weighs_tracks else np.zeros(len(states))
        hidden = hidden_by(boxes, boxes) & (claims > _CREDIBLE_CLAIM) & self.params.depth_order
        return Claimants(self.targets, boxes, velocities * self._seconds_ahead, claims, hidden)

    def _measure(self, boxes: Floats) -> None:
        found = self.segmentation
        for label, (target, box) in enumerate(zip(self.targets, boxes, strict=True), 1):
            target.segment, target.taken = None, 0.0
            if found is not None:
                target.segment = measure_segment(
                    found.view, found.flow, found.owners, found.learnable, label, box
                )
                target.taken = taken_share(found.owners, label, box)
        if found is not None and self.params.pixel_evidence:
            self.lifecycle.witnesses = tuple(self.targets)

    def _adapted(self, frame: Frame, boxes: Floats, rates: Floats, matches: Matches) -> Array:
        found, references, anchored = self.segmentation, self._references(), boxes.copy()
        anchored[:, :2] += (
            self.params.anchor * matches.found[:, None] * (centres(matches.boxes) - centres(boxes))
        )
        if found is None or self._template is None:
            # With no word on whose the pixels are, only a detection vouches for a box.
            return self.appearance.adapt(frame, references, anchored, rates * matches.found)
        return self._template.adapt(
            found.view.frame, references, anchored / self._shrink, rates, found.learnable
        )

    def _new_target(self, frame: Frame, box: Floats, reference: Array, newborn: Floats) -> Target:
        """Its models start from its own foreground, or, when there is too little, from its whole box."""
        if self._views is not None:
            view, small = self._views[0], box / self._shrink
            owners = first_pixels(
                view, self.segmentation, small, newborn / self._shrink, self.params.depth_order
            )
            pixels = view.image[owners != 0]
            if len(pixels) >= _LEAST_FIRST_FILL * areas(small):
                if self._template is not None:
                    reference = self._template.describe(view.frame, small[None], owners)[0]
                return Target(next(self._keys), reference, colour_histogram(pixels))
        return Target(next(self._keys), reference, core_histogram(frame.image, box))

    def _references(self) -> Array:
        return np.array([target.reference for target in self.targets])
