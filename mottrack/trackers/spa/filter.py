"""The particle filter on segmented frames (section 1, step 3)."""

from itertools import count
from typing import Any

import numpy as np

from mottrack.appearance.template import ANYONE, BACKGROUND, STRANGER, ProbabilisticTemplate
from mottrack.core.arrays import Array, Floats, Ints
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
from mottrack.trackers.spa.footage import KnownMotion, Shot
from mottrack.trackers.spa.lifecycle import SegmentLifecycle
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.segmenter import Segmentation, Segmenter
from mottrack.trackers.spa.segments import colour_histogram, measure_segment, taken_share
from mottrack.trackers.spa.targets import Target
from mottrack.trackers.spa.view import View, choose_shrink, window

_FLOW_NOISE = 0.4  # error of a target's median flow, in box sizes a second
_CONTACT_NOISE = 4.0
_TAIL = 2.0
_ANCHOR = 0.7  # how far towards its detection a template learns, so that it cannot drift off its target
_RESIZING = 1.5  # from boxes: how fast a box takes its silhouette's size, a second
_LEAST_FREE, _CORE_MARGIN = 0.1, -0.12


class SegmentingFilter(ParticleTracker):
    """Each cloud's reference is a `Target`. Frames come through `follow`, together with the one after."""

    Params = SpaParams
    params: SpaParams
    lifecycle: SegmentLifecycle
    camera: KnownMotion

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.lifecycle, self.camera = SegmentLifecycle(self.params), KnownMotion()
        self.segmentation: Segmentation | None = None
        self.segmented: list[Target] = []  # in the order of the segmentation's labels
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
            boxes = from_centre_form(self.clouds.mean())
            self._shrink = min(
                choose_shrink(boxes, self.params.target_size, self._shrink), *shot.frame.image.shape[:2]
            )
            self._views = shot.view(self._shrink), ahead.view(self._shrink)
            self._seconds_ahead = (ahead.frame.number - shot.frame.number) / shot.frame.fps
        return self.update(shot.frame, shot.detections)

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        shown = super().step(frame, detections)
        if not (self.params.fit_boxes and frame.has_image and len(shown)):
            return shown
        targets = self.by_id(self.targets)
        boxes = [
            targets[name].outline.fit(box) for name, box in zip(shown.ids.tolist(), shown.boxes, strict=True)
        ]
        return Tracks(frame.number, shown.ids, boxes, shown.scores)

    def spawn(self, frame: Frame, boxes: Floats) -> Clouds:
        clouds = super().spawn(frame, boxes)
        if frame.has_image:
            pairs = zip(boxes, clouds.references, strict=True)
            clouds.references = np.array([self._new_target(frame, *pair) for pair in pairs], object)
        return clouds

    def predict(self) -> None:
        acceleration = self.params.box_acceleration if self.from_boxes else self.params.acceleration
        ConstantVelocity(acceleration, self.params.jitter, 0.0).predict(self.clouds, self.seconds, self.rng)

    def weigh(self, frame: Frame, matches: Matches) -> None:
        """Place the targets by their detections, segment the frame, and match each on its own pixels."""
        clouds = self.clouds
        clouds.weights = reweigh(clouds.weights, matches.log_likelihoods(clouds.states))
        if self._views is not None:
            self.segmented = self.targets
            self.segmentation = self._segmenter.segment(*self._views, self._seconds_ahead, self._claimants())
        sigma = self.params.box_sigma if self.from_boxes else self.params.sigma
        clouds.weights = reweigh(clouds.weights, np.square(self.distances(frame)) / (-2 * sigma**2))

    def distances(self, frame: Frame) -> Floats:
        if self.segmentation is None or self._template is None:
            return self.appearance.distances(frame, self._references(), self.clouds.boxes)
        view, owners = self.segmentation.view, self.segmentation.owners
        return self._template.distances(
            Frame(view.image), self._references(), self.clouds.boxes / view.shrink, owners
        )

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        """Measure each target's pixels, and update its models, its velocity and its size from them."""
        targets, boxes = self.targets, from_centre_form(estimates)
        rate = 1 - np.exp(-self.params.adaptation * self.seconds)
        rates = np.array([max(rate, 1 / (target.frames + 2)) for target in targets]) * (rate > 0)
        self._measure(boxes)
        for target, reference, own_rate, found in zip(
            targets, self._adapted(frame, boxes, rates, matches), rates, matches.found, strict=True
        ):
            target.reference = reference
            target.learn(own_rate, found or self.from_boxes, self.seconds)
        if self.params.flow_motion:
            self._follow_flow()
        if self.from_boxes and self.params.fit_boxes:
            growth = np.array([target.outline.mean[SIZE] for target in targets]) * min(
                _RESIZING * self.seconds, 1
            )
            self.clouds.states[..., SIZE] = np.maximum(
                self.clouds.states[..., SIZE] * np.exp(growth)[:, None], SMALLEST_SIDE
            )

    def _claimants(self) -> Claimants:
        states = self.clouds.mean() / self._shrink
        motions = states[:, VELOCITY] * self._seconds_ahead
        for index, target in enumerate(self.targets):
            if target.motion is not None and not self.params.flow_motion:
                motions[index] = (
                    target.motion * np.sqrt(areas(states[index])) * self._seconds_ahead / self.seconds
                )
        weighs_tracks = self.params.pixel_evidence and not self.from_boxes
        claims = self.lifecycle.claims() if weighs_tracks else np.zeros(len(states))
        return Claimants(self.targets, from_centre_form(states), motions, claims)

    def _measure(self, boxes: Floats) -> None:
        found, boxes = self.segmentation, boxes / self._shrink
        for label, (target, box) in enumerate(zip(self.targets, boxes, strict=True), 1):
            target.segment = found and measure_segment(found.view, found.flow, found.owners, label, box)
            target.taken = taken_share(found.owners, label, box) if found else 0.0
        if found and self.params.pixel_evidence:
            self.lifecycle.witnesses = tuple(self.targets)

    def _adapted(self, frame: Frame, boxes: Floats, rates: Floats, matches: Matches) -> Array:
        anchored = boxes.copy()
        anchored[:, :2] += _ANCHOR * matches.found[:, None] * (centres(matches.boxes) - centres(boxes))
        if self.segmentation is None or self._template is None:
            # With no word on whose the pixels are, only a detection vouches for a box.
            return self.appearance.adapt(frame, self._references(), anchored, rates * matches.found)
        view, owners = self.segmentation.view, self.segmentation.owners
        return self._template.adapt(
            Frame(view.image), self._references(), anchored / view.shrink, rates, owners
        )

    def _follow_flow(self) -> None:
        """A Kalman step on each cloud's velocity, with the flow to the next frame as the measurement."""
        states, variances = self.clouds.states, self.clouds.velocity_variance
        for index, target in enumerate(self.targets):
            if target.motion is not None and self._seconds_ahead > 0:
                measured = target.motion * np.sqrt(areas(states[index, 0])) / self._seconds_ahead
                noise = (_FLOW_NOISE * (1 + _CONTACT_NOISE * target.segment.contact) / target.in_view) ** 2
                surprise = np.square(
                    measured - self.clouds.weights[index] @ states[index, :, VELOCITY]
                ).sum() / areas(states[index, 0])
                noise *= 1 + _TAIL * surprise / (variances[index] + _FLOW_NOISE**2)
                gain = variances[index] / (variances[index] + noise)
                states[index, :, VELOCITY] += gain * (measured - states[index, :, VELOCITY])
                variances[index] *= 1 - gain

    def _new_target(self, frame: Frame, box: Floats, reference: Array) -> Target:
        """It starts from the foreground in its box that is nobody's, or else from the middle of the box."""
        if self._views is not None:
            view = self._views[0]
            boxes = box[None] / view.shrink
            free = view.foreground > 0
            if self.segmentation is not None:
                free &= self.segmentation.owners < 0
            inside = window(boxes[0], 0, free.shape)
            pixels = view.image[inside][free[inside]]
            if len(pixels) >= _LEAST_FREE * areas(boxes)[0]:
                if self._template is not None:
                    reference = self._template.describe(Frame(view.image), boxes, np.int32(ANYONE) * free)[0]
                return Target(next(self._keys), reference, colour_histogram(pixels))
        core = frame.image[window(box, _CORE_MARGIN, frame.image.shape)]
        return Target(next(self._keys), reference, colour_histogram(core.reshape(-1, 3)))

    def _references(self) -> Array:
        return np.array([target.reference for target in self.targets])
