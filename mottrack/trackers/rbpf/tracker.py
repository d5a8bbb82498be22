"""The algorithm of the paper's section 4.4, step by step."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mottrack.appearance.subspace import Subspace
from mottrack.appearance.subspace.patches import Patches
from mottrack.core.arrays import Array, Floats, Ints
from mottrack.core.boxes import from_centre_form
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.params import Params
from mottrack.trackers.npf.control import temper
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.autoregression import RATES
from mottrack.trackers.particle.clouds import CENTRE, SIZE, Clouds
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.recovery import Recovery
from mottrack.trackers.particle.weights import normalise
from mottrack.trackers.rbpf.params import RbpfParams
from mottrack.trackers.rbpf.target_model import TargetModel

ANGLE, COEFFICIENTS = RATES.stop, slice(RATES.stop + 1, None)  # in a particle's state
_SURVIVORS = 0.08  # the least N_eff of a round, as a share of the particles
_TRUST = 0.02  # in the patches, beside a detection; their errors repeat from frame to frame
# The patch likelihood is surer than it should be, so the motion is given more weight than its density has.
_POSITION_WEIGHT, _SCALE_WEIGHT = 8.0, 2.5


class Posterior(NamedTuple):
    """For M targets of N particles: each particle's coefficients a, each target's P, and the M×N misfits.

    A misfit is the sum of squared Mahalanobis distances in the exponent of equation 11.
    """

    coefficients: Floats
    covariances: Floats
    misfits: Floats


class Rbpf(ParticleTracker):
    """A particle filter for the pose, and a Kalman filter for the appearance in a learnt subspace."""

    Params: ClassVar[type[Params]] = RbpfParams
    params: RbpfParams
    appearance: Subspace

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._motion = self.params.scaled_motion()
        self._patches: dict[int, Patches] = {}  # of this frame, for the clouds that are weighed
        self._recovery = Recovery(self.appearance, self.params, self.rng)

    def spawn(self, frame: Frame, boxes: Floats) -> Clouds:
        """Step 1, from one box where the paper has five. A cloud's reference is its `TargetModel`."""
        clouds, rank = super().spawn(frame, boxes), self.appearance.params.basis
        added = COEFFICIENTS.start + rank - clouds.states.shape[2]
        clouds.states = np.pad(clouds.states, ((0, 0), (0, 0), (0, added)))
        noise = self.appearance.features.least_noise, self.params.noise_inflation
        for index, reference in enumerate(clouds.references if frame.has_image else []):
            clouds.references[index] = TargetModel(reference, rank, *noise)
        return clouds

    def predict(self) -> None:
        """Step 2.1: sample the poses."""
        if not self.from_boxes:
            return super().predict()
        self._motion.predict(self.clouds, self.seconds, self.rng)
        self.clouds.states[..., ANGLE] *= math.exp(-self.params.box_righting * self.seconds)
        return self._turn()

    def predict_coefficients(self, coefficients: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """With full memory this is the Brownian motion of section 4.1, and the covariance is σ_a + P."""
        memory, process_noise = self.params.coefficient_memory, self.params.coefficient_noise
        return memory * coefficients, memory**2 * covariances + process_noise * np.eye(covariances.shape[-1])

    def weigh(self, frame: Frame, matches: Matches) -> None:
        """Steps 2.2 and 2.3: update the coefficients, and weigh. A missed target may be hidden: skip it."""
        clouds, boxes = self.clouds, self.clouds.boxes
        rows = np.flatnonzero(self.from_boxes | matches.found | matches.carried).tolist()
        self._patches = {
            row: self.appearance.patches(frame, clouds.references[row].reference, boxes[row]) for row in rows
        }
        if self.from_boxes:
            posterior = self._weigh_in_rounds()
        else:
            log_weights = matches.log_likelihoods(clouds.states)
            posterior, log_likelihoods = self._observe(boxes)
            log_weights[rows] += self.trust(matches, found=_TRUST)[rows] * log_likelihoods
            clouds.weights = normalise(log_weights)
        clouds.states[rows, :, COEFFICIENTS] = posterior.coefficients
        for row, covariance in zip(rows, posterior.covariances, strict=True):
            clouds.references[row].covariance = covariance

    def estimate(self) -> Floats:
        """Step 2.4: the heaviest particle, or the mean."""
        if self.from_boxes and self.params.estimate == "best":
            return self.clouds.states[np.arange(len(self.clouds)), self.clouds.weights.argmax(axis=1)]
        return self.clouds.mean()

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        """Step 2.5: fold each estimate's patch into its subspace. A hidden target learns nothing."""
        clouds, boxes = self.clouds, from_centre_form(estimates)
        unseen = self._recovery.hidden(len(clouds)) | matches.carried
        colour_rate = -math.expm1(-self.params.adaptation * self.seconds)
        for row, patches in self._patches.items():
            model: TargetModel = clouds.references[row]
            if not unseen[row] and self.is_learning(model):
                pose = boxes[row], estimates[row, ANGLE]
                reference = self.appearance.learn(model.reference, patches, *pose, colour_rate)
                model.follow(reference, clouds.states[row, :, COEFFICIENTS])
        if self.from_boxes:
            self._recover(frame, estimates)

    def is_learning(self, model: TargetModel) -> bool:
        """Whether this subspace takes more patches."""
        return True

    def diagnostics(self) -> dict[str, Any]:
        """Also the `mean` and `basis` as images, the `coefficients`, the `angle`, and `hidden`."""
        references = [model.reference for model in self.clouds.references] if self.has_pixels else []
        pictures, states = self.appearance.pictures, self.estimate()[: len(references)]
        pairs = zip(references, states, strict=True)
        return super().diagnostics() | {
            "mean": self.by_id([pictures(one, one.space.mean) for one in references]),
            "basis": self.by_id([pictures(one, one.space.basis) for one in references]),
            "coefficients": self.by_id([state[COEFFICIENTS][: len(one.space.basis)] for one, state in pairs]),
            "angle": self.by_id([float(state[ANGLE]) for state in states]),
            "hidden": self.by_id(self._recovery.hidden(len(references)).tolist()),
        }

    def _observe(self, boxes: Floats) -> tuple[Posterior, Floats]:
        """The Kalman step and the log likelihoods of the clouds that are weighed. `boxes` are all clouds'."""
        rows, rank = list(self._patches), self.appearance.params.basis
        states, models = self.clouds.states, self.clouds.references[rows]
        shape = len(rows), states.shape[1]
        inside, outside, anchoring = np.zeros((*shape, rank)), np.empty(shape), np.zeros(shape)
        for place, (row, model) in enumerate(zip(rows, models, strict=True)):
            patches, shown = self._cut(row, boxes[row])
            coordinates, distances = model.reference.space.project(patches)
            inside[place, :, : coordinates.shape[1]], outside[place] = coordinates[shown], distances[shown]
            if self.from_boxes and self.params.anchor:
                likeness = patches @ model.first_patch - np.vecdot(patches, patches) / 2
                anchoring[place] = self.params.anchor * likeness / model.noise
        covariances = np.reshape([model.covariance for model in models], (-1, rank, rank))
        prior = self.predict_coefficients(states[rows, :, COEFFICIENTS], covariances)
        scales = np.reshape([model.scales for model in models], (-1, rank))
        posterior = kalman_step(inside, outside, scales, np.array([model.noise for model in models]), *prior)
        return posterior, anchoring - posterior.misfits / 2

    def _cut(self, row: int, boxes: Floats) -> tuple[Array, Ints | slice]:
        """One cloud's patches T, and which of them each particle shows.

        From detections the particles differ only in position, so a narrow cloud needs few patches.
        """
        if self.from_boxes or not self.params.patch_spacing:
            return self._patches[row].cut(boxes, self.clouds.states[row, :, ANGLE]), slice(None)
        points, nearest = np.empty_like(boxes), np.empty(len(boxes), np.int64)
        count = _snap_to_lattice(boxes, self.params.patch_spacing, points, nearest)
        return self._patches[row].cut(points[:count], np.zeros(count)), nearest

    def _weigh_in_rounds(self) -> Posterior:
        """From boxes: weigh the predicted particles, then in each further round new ones around the best."""
        clouds, misfits = self.clouds, []
        log_prior = _motion_prior(clouds)
        for depth in range(self.params.rounds):
            if depth:
                self.resample()
                self._motion.refine(clouds, self.seconds, self.rng, depth)
                self._turn()
            posterior, log_weights = self._observe(clouds.boxes)
            barred = self._recovery.trespassers(clouds)
            log_weights = np.where(barred, log_weights.min(axis=1, keepdims=True), log_weights)
            misfits.append(np.where(barred, posterior.misfits.max(axis=1, keepdims=True), posterior.misfits))
            if self.params.rounds > 1:
                log_weights += log_prior(clouds.states)
                log_weights = temper(log_weights, _SURVIVORS * self.params.particles)
            clouds.weights = normalise(log_weights)
        self._recovery.notice(misfits[0], misfits[-1], self.seconds)
        return posterior

    def _recover(self, frame: Frame, estimates: Floats) -> None:
        """A target that is found again gets its former subspace back."""
        models = self.clouds.references
        references = np.array([model.reference for model in models], object)
        for row in self._recovery.recover(frame, self.clouds, references, estimates):
            models[row].reset(references[row])

    def _turn(self) -> None:
        deviation = self.params.box_turn * math.sqrt(self.seconds)
        self.clouds.states[..., ANGLE] += deviation * self.rng.standard_normal(self.clouds.weights.shape)


def kalman_step(
    inside: Floats, outside: Floats, scales: Floats, noise: Floats, means: Floats, covariances: Floats
) -> Posterior:
    """Equations 9 to 11 for M targets, whose coefficients are predicted to have these means and covariances.

    The basis U is orthonormal, so a patch enters only by its coordinates `inside` it, Uᵀ(T − μ), and by its
    squared distance `outside`. The factor before the exponential in equation 11 is the same for all of a
    target's particles, and is left out.
    """
    loadings = scales[:, None] * np.eye(scales.shape[1])  # UᵀW
    gains, precisions = loadings / noise[:, None, None], np.linalg.inv(covariances)
    covariances = np.linalg.inv(gains * loadings + precisions)  # eq. 9
    coefficients = (inside @ gains + means @ precisions) @ covariances  # eq. 10
    residuals, changes = inside - coefficients @ loadings, coefficients - means
    unexplained = (outside + np.vecdot(residuals, residuals)) / noise[:, None]
    misfits = unexplained + np.vecdot(changes @ precisions, changes)  # eq. 11
    return Posterior(coefficients, covariances, misfits)


def _motion_prior(clouds: Clouds) -> Callable[[Floats], Floats]:
    """The log density, with heavy tails, that these predicted clouds give to the states of later rounds."""
    centres, spreads = clouds.mean()[:, None, CENTRE], clouds.spread().mean(axis=1, keepdims=True) + 1e-9
    sizes = _log_sizes(clouds.states)
    size, size_spread = sizes.mean(axis=1, keepdims=True), sizes.var(axis=1, keepdims=True) + 1e-9

    def log_density(states: Floats) -> Floats:
        moved = np.square(states[..., CENTRE] - centres).sum(axis=2) / spreads
        grown = np.square(_log_sizes(states) - size) / size_spread
        return -_POSITION_WEIGHT * np.log1p(moved) - _SCALE_WEIGHT * grown

    return log_density


def _log_sizes(states: Floats) -> Floats:
    return np.log(states[..., SIZE].prod(axis=2)) / 2


@kernel
def _snap_to_lattice(boxes: Floats, spacing: float, points: Floats, nearest: Ints) -> int:
    """Fill in the `points` that boxes of one size fall on, and each box's. Returns how many there are."""
    width, height = boxes[0, 2], boxes[0, 3]
    pitch, count = spacing * math.sqrt(width * height), 0
    for n in range(len(boxes)):
        x = boxes[0, 0] + pitch * np.rint((boxes[n, 0] - boxes[0, 0]) / pitch)
        y = boxes[0, 1] + pitch * np.rint((boxes[n, 1] - boxes[0, 1]) / pitch)
        point = 0
        while point < count and (points[point, 0] != x or points[point, 1] != y):
            point += 1
        points[point, 0], points[point, 1], points[point, 2], points[point, 3] = x, y, width, height
        nearest[n], count = point, max(count, point + 1)
    return count
