"""The particle filter on segmented frames."""

from itertools import count
from typing import Any

import numpy as np

from mottrack.appearance.template import ANYONE, STRANGER, ProbabilisticTemplate
from mottrack.core.arrays import Floats
from mottrack.core.boxes import areas, centres, from_centre_form
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.clouds import VELOCITY, Clouds
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.weights import reweigh
from mottrack.trackers.spa.assignment import assign_points
from mottrack.trackers.spa.dense import label_foreground
from mottrack.trackers.spa.flow import flow_around
from mottrack.trackers.spa.kmeans import cluster_foreground
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.segments import measure
from mottrack.trackers.spa.skeleton import SkeletonWindow
from mottrack.trackers.spa.targets import Target, colour_histogram
from mottrack.trackers.spa.view import Shot, choose_shrink, windows

K = dict(ds=5.0, dm=1.5, dc=25.0, vnoise=0.4, full=0.3, hist=1.0)


class SegmentingFilter(ParticleTracker):
    Params = SpaParams
    params: SpaParams

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.shots: tuple[Shot, Shot] | None = None
        self._keys = count(1)
        self._window = SkeletonWindow(self.params)
        self._shrink = 1
        self._template = self.appearance if isinstance(self.appearance, ProbabilisticTemplate) else None
        self.owners = None

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        self.owners = None
        self.seg = {}
        if self.shots:
            boxes = (
                from_centre_form(self.clouds.mean())
                if len(self.clouds)
                else self.start_boxes.boxes
                if self.from_boxes
                else detections.boxes
            )
            self._shrink = min(choose_shrink(boxes, self.params.target_size, self._shrink), *frame.size)
        return super().step(frame, detections)

    def spawn(self, frame: Frame, boxes: Floats) -> Clouds:
        clouds = super().spawn(frame, boxes)
        if not frame.has_image:
            return clouds
        targets = []
        for box, reference in zip(boxes, clouds.references, strict=True):
            colours = np.zeros(512)
            if self.shots:
                view = self.shots[0].view(self._shrink)
                box = box[None] / view.shrink
                free = view.foreground > 0
                if self.owners is not None:
                    free &= self.owners < 0
                window = windows(box, 0, free.shape)[0]
                pixels = view.image[window][free[window]]
                if len(pixels) < 0.1 * areas(box)[0]:
                    pixels = view.image[windows(box, -0.12, free.shape)[0]].reshape(-1, 3)
                colours = colour_histogram(pixels)
                if self._template:
                    reference = self._template.describe(Frame(view.image), box, -free.astype(np.int32))[0]
            targets.append(Target(next(self._keys), reference, colours))
        clouds.references = np.array(targets, object)
        return clouds

    def weigh(self, frame: Frame, matches: Matches) -> None:
        clouds = self.clouds
        clouds.weights = reweigh(clouds.weights, matches.log_likelihoods(clouds.states))
        references = np.array([target.reference for target in clouds.references])
        if self.shots:
            self._segment(frame)
        if self.shots and self._template:
            view = self.view
            distances = self._template.distances(
                Frame(view.image), references, clouds.boxes / view.shrink, self.owners
            )
        else:
            distances = self.appearance.distances(frame, references, clouds.boxes)
        clouds.weights = reweigh(clouds.weights, np.square(distances) / (-2 * self.params.sigma**2))

    def _segment(self, frame):
        now, ahead = (shot.view(self._shrink) for shot in self.shots)
        self.view = now
        states = self.clouds.mean()
        boxes = from_centre_form(states) / now.shrink
        targets = list(self.clouds.references)
        self.interval = max(self.shots[1].frame.number - frame.number, 1) / frame.fps
        flow = flow_around(boxes, now, ahead)
        if self.params.segmentation == "none":
            self.owners = np.where(now.foreground > 0, np.int32(ANYONE), np.int32(0))
        elif self.params.segmentation == "kmeans":
            self.owners = cluster_foreground(now, flow.field, boxes)
        else:
            skeleton = self._window.advance(now, ahead, flow)
            motions = (
                np.array([s[VELOCITY] if t.velocity is None else t.velocity for s, t in zip(states, targets)])
                * self.interval
                / now.shrink
            )
            labels = assign_points(skeleton, targets, boxes, motions, self.params, self._template)
            keys = np.array([t.key for t in targets])
            self._window.remember(np.where(labels > 0, keys[np.maximum(labels, 1) - 1], STRANGER))
            self.owners = label_foreground(now, flow.field, skeleton, labels, (K["ds"], K["dm"], K["dc"]))
            self.points = skeleton.points.positions, labels
        self.segments = measure(now, flow.field, self.owners, boxes)
        self.targets = targets
        self.seg = {t.key: s for t, s in zip(targets, self.segments)}

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        targets = list(self.clouds.references)
        boxes = from_centre_form(estimates)
        references = np.array([target.reference for target in targets])
        rate = 1 - np.exp(-self.params.adaptation * self.seconds)
        rates = np.array([max(rate, 1 / (t.frames + 2)) for t in targets])
        if self.shots and self._template:
            references = self._template.adapt(
                Frame(self.view.image), references, boxes / self.view.shrink, rates, self.owners
            )
        else:
            references = self.appearance.adapt(frame, references, boxes, rates * matches.found)
        for index, target in enumerate(targets):
            target.reference = references[index]
            target.frames += 1
            segment = self.segments[index] if self.shots else None
            target.velocity = None
            if segment is None:
                continue
            share = min(segment.area / areas(boxes[index]) / K["full"], 1)
            target.colours += min(K["hist"] * rates[index] * share, 1) * (segment.colours - target.colours)
            target.offset = (segment.centroid - centres(boxes[index])) / boxes[index, 2:]
            if share > 0.3:
                target.velocity = segment.motion / self.interval
                if self.params.flow_motion:
                    variance = self.clouds.velocity_variance[index]
                    gain = variance / (variance + (K["vnoise"] / share) ** 2)
                    self.clouds.states[index, :, VELOCITY] += gain * (
                        target.velocity - self.clouds.states[index, :, VELOCITY]
                    )
                    self.clouds.velocity_variance[index] *= 1 - gain

    def diagnostics(self) -> dict[str, Any]:
        found = super().diagnostics()
        if self.owners is not None:
            from mottrack.core.opencv import cv2

            names = dict(zip((t.key for t in self.clouds.references), self.ids))
            table = np.array([0, *(names.get(t.key, 0) for t in self.targets), 0, 0], np.int32)
            found["mask"] = cv2.resize(
                table[self.owners], self.shots[0].frame.size, interpolation=cv2.INTER_NEAREST
            )
            if self.params.segmentation == "spa":
                found["points"] = np.column_stack([self.points[0] * self.view.shrink, table[self.points[1]]])
        return found
