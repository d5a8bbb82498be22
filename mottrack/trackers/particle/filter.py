"""The frame loop that all particle trackers share. A paper's tracker overrides the steps that it changes."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from mottrack.appearance import create_appearance
from mottrack.core.arrays import Array, Bools, Floats, filled
from mottrack.core.boxes import box_sizes, from_centre_form, from_states, to_centre_form
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.params import Params
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.evidence.embeddings import Embeddings
from mottrack.trackers.evidence.scene import Judging, SceneModel
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.clouds import CENTRE, VELOCITY, Clouds, no_clouds
from mottrack.trackers.particle.descriptions import describer
from mottrack.trackers.particle.lifecycle import Lifecycle
from mottrack.trackers.particle.motion import follow_camera, guide, take_step
from mottrack.trackers.particle.params import ParticleParams
from mottrack.trackers.particle.probes import PROBES, probed_distances
from mottrack.trackers.particle.recall import Recall
from mottrack.trackers.particle.weights import effective_number, reweigh, systematic

_START_SPEED = 1.0  # deviation of a start box's velocity, in box sizes a second
_CARRIED_ROOM = 2.0  # times the process noise: a swerve between two detections partly cancels, unmeasured


class ParticleTracker(Tracker):
    """Each frame: `resample`, `predict`, `weigh`, `estimate`, `learn`. New targets come from `spawn`.

    From detections, the lifecycle matches them to the predicted clouds, sets each target's size, and starts
    and ends tracks. From boxes, detections are ignored and every target is shown in every frame.
    """

    Params: ClassVar[type[Params]] = ParticleParams
    params: ParticleParams
    starts_from = ("detections", "boxes")
    Lifecycle: ClassVar[type[Lifecycle]] = Lifecycle
    Camera: ClassVar[type[CameraMotion]] = CameraMotion

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.appearance = create_appearance(self.params.appearance, **self.params.appearance_arguments())
        self.clouds = no_clouds()
        self.camera = self.Camera()
        self.seconds = 0.0  # since the previous frame
        self._describer, params = describer(self.params, self.appearance), self.params
        judging = Judging(params.calibrate, params.size_prior, params.doubt_doubles)
        camera = self.camera if params.camera_motion else None
        describe = self._describer.describe if params.match_colours else None
        self.scene = SceneModel(camera, describe, judging, Embeddings(params, self.note))
        self.lifecycle = self.Lifecycle(
            params, self.scene, self._describer.likeness, Recall(params, self.scene)
        )
        self._steps = np.empty((4, 6))  # of the measured motion, over `seconds`
        self._room = 1.0
        self.has_pixels = True
        self._needs_no_particles = self._drawn = False

    @property
    def from_boxes(self) -> bool:
        """Whether this run follows given boxes rather than detections."""
        return self.start_boxes is not None

    @property
    def ids(self) -> list[int]:
        """Each cloud's track id; 0 for a track that has not been shown yet."""
        if self.start_boxes is not None:
            return self.start_boxes.ids.tolist()
        return self.lifecycle.tracks.ids[: self.lifecycle.live].tolist()

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        self._check_pixels(frame)
        self.seconds = self._clock.seconds_to(frame)
        if self.start_boxes is not None:
            return self._follow_boxes(frame, self.start_boxes)
        if self._needs_no_particles:
            self._drawn = False
            return self.lifecycle.follow(frame, self.scene.observe(frame, detections), self.seconds)
        return self._follow_detections(frame, detections)

    def spawn(self, frame: Frame, boxes: Floats) -> Clouds:
        """Clouds for new targets, with every particle on its box."""
        count = self.clouds.weights.shape[1] if len(self.clouds) else self.params.particles
        states = np.zeros((len(boxes), count, 6))
        states[..., :4] = to_centre_form(boxes)[:, None]
        references = self.appearance.describe(frame, boxes) if frame.has_image else np.zeros(len(boxes))
        velocity_variance = np.full((len(boxes), 2), _START_SPEED**2)
        return Clouds(states, np.full(states.shape[:2], 1 / count), references, velocity_variance)

    def resample(self) -> None:
        """Draw equally weighted particles from the last frame's."""
        self.clouds.take(systematic(self.clouds.weights, self.params.particles, self.rng))

    def predict(self) -> None:
        """Move the particles on by `self.seconds`."""
        take_step(self.clouds, self._steps, self._room * self.lifecycle.noise_scales, self.rng)

    @abstractmethod
    def weigh(self, frame: Frame, matches: Matches) -> None:
        """Set the weights from the frame's pixels and from each target's detection, if it has one."""

    def trust(self, matches: Matches, found: float, missed: float = 0.0) -> Floats:
        """M×1 exponents for the pixels' likelihood, given those of a found and of a missed target.

        A likelihood's errors repeat from frame to frame, so it counts by the second and not by the frame.
        """
        carried = min(self.params.carry * self.seconds, 1.0)
        return np.where(matches.carried, carried, np.where(matches.found, found, missed))[:, None]

    def estimate(self) -> Floats:
        """Each target's state."""
        return self.clouds.mean()

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        """Update the references. By default only a detection vouches for a box, so that they cannot drift."""
        (rows,), references = matches.found.nonzero(), self.clouds.references
        if self.params.adaptation and len(rows):
            rates = filled(len(rows), -math.expm1(-self.params.adaptation * self.scene.seconds), float)
            references[rows] = self.appearance.adapt(frame, references[rows], matches.boxes[rows], rates)

    def distances(self, frame: Frame) -> Floats:
        """Every particle's distance from its target's reference, M×N."""
        return self.appearance.distances(frame, self.clouds.references, self.clouds.boxes)

    def distances_beside(self, frame: Frame, matches: Matches, unsure: Bools) -> Floats:
        """The same for the found targets, whose narrow clouds take few readings, and for the `unsure`."""
        if self.probes(matches):
            return probed_distances(self.appearance, frame, self.clouds, matches.found, unsure)
        return self.distances(frame)

    def probes(self, matches: Matches) -> bool:
        """Whether `distances_beside` interpolates for the targets that were found."""
        return self.params.probe and matches.guided and self.clouds.weights.shape[1] > PROBES

    def diagnostics(self) -> dict[str, Any]:
        """By track id: `particles` (N×4 boxes), their `weights`, and `n_eff`."""
        if self._needs_no_particles and not self._drawn:
            self.clouds, self._drawn = self._spawn_tracks(Frame(), slice(self.lifecycle.live)), True
        weights = self.clouds.weights
        return {
            "particles": self.by_id(self.clouds.boxes),
            "weights": self.by_id(weights.copy()),
            "n_eff": self.by_id(effective_number(weights).tolist()),
        } | self.scene.reid.diagnostics()

    def by_id(self, values: Array | list) -> dict[int, Any]:
        """One value a cloud, keyed by track id, without the tracks that have none yet."""
        return {name: value for name, value in zip(self.ids, values, strict=False) if name}

    def _follow_boxes(self, frame: Frame, start: Tracks) -> Tracks:
        if not len(self.clouds):
            self._camera_motion(frame, start.boxes)
            self.clouds = self.spawn(frame, start.boxes)
            return Tracks(frame.number, start.ids, start.boxes, detection_index=-1)
        self._move(self._camera_motion(frame, from_centre_form(self.clouds.mean())))
        estimates = self._correct(frame, Matches.none(len(self.clouds)))
        return Tracks(frame.number, start.ids, from_centre_form(estimates), detection_index=-1)

    def _follow_detections(self, frame: Frame, detections: Detections) -> Tracks:
        seen, lifecycle = self.scene.observe(frame, detections), self.lifecycle
        self._room = _CARRIED_ROOM if seen is None and frame.has_image else 1.0
        self._describer.learn(frame, seen)
        self._steps = lifecycle.predict(self.seconds)
        self._move(self.scene.camera_motion)
        lifecycle.match(seen)
        if len(self.clouds):
            matches = lifecycle.matches(seen)
            clouds, means = self.clouds, lifecycle.tracks.means[: lifecycle.live]
            guided = matches.found & matches.guided
            guide(clouds.states, clouds.weights, guided, means, lifecycle.tracks.covariances)
            estimates = self._correct(frame, matches)
            means[:, :2, 0], means[:, :2, 1] = estimates[:, CENTRE], estimates[:, VELOCITY]
        shown, lives_on = lifecycle.advance(frame, seen)
        if not lives_on.all():
            self.clouds = self.clouds.select(lives_on)
        if lifecycle.live > len(self.clouds):
            self.clouds = self.clouds.joined(
                self._spawn_tracks(frame, slice(len(self.clouds), lifecycle.live))
            )
        return shown

    def _spawn_tracks(self, frame: Frame, rows: slice) -> Clouds:
        """Clouds for tracks that are new or found again, as unsure of their place and speed as those are."""
        means, covariances = self.lifecycle.tracks.means[rows], self.lifecycle.tracks.covariances[rows, :2]
        clouds = self.spawn(frame, from_states(means[..., 0]))
        deviations = np.sqrt(covariances[..., 0]) * box_sizes(means[..., 0])[:, None]
        clouds.states[..., CENTRE] += deviations[:, None] * self.rng.standard_normal(
            (*clouds.weights.shape, 2)
        )
        clouds.states[..., VELOCITY] = means[:, None, :2, 1]
        clouds.velocity_variance = covariances[..., 2].copy()
        return clouds

    def _move(self, camera: Floats | None) -> None:
        if len(self.clouds):
            self.resample()
            if camera is not None:
                follow_camera(self.clouds.states, camera)
            self.predict()

    def _correct(self, frame: Frame, matches: Matches) -> Floats:
        if not frame.has_image:
            if not matches.guided:
                self.clouds.weights = reweigh(
                    self.clouds.weights, matches.log_likelihoods(self.clouds.states)
                )
            return self.clouds.mean()
        self.weigh(frame, matches)
        estimates = self.estimate()
        self.learn(frame, estimates, matches)
        return estimates

    def _camera_motion(self, frame: Frame, boxes: Floats) -> Floats | None:
        return self.camera.update(frame, boxes) if self.params.camera_motion else None

    def _check_pixels(self, frame: Frame) -> None:
        if self._last_number is None:
            self.has_pixels = frame.has_image
            # Guided particles would only sample the Gaussians that the Kalman filters hold exactly. That need
            # not be so in a user's subclass, which may move them in its own way.
            is_ours = type(self).__module__.startswith("mottrack.")
            self._needs_no_particles = not frame.has_image and self.params.is_guided and is_ours
        if frame.has_image != self.has_pixels:
            raise InputError(f"frame {frame.number}: either every frame has an image or none has")
        if not frame.has_image and self.from_boxes:
            raise InputError("following start boxes needs frames, and this footage has none")
        if self.from_boxes and self.params.reid:
            self.note("Start boxes have no detections, so the re-identification model was not used.")
        if not frame.has_image:
            self.note("There are no frames, so the particles follow the detections alone.")
