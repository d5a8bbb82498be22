"""Section 4.4 of the paper, for `rbpf` and its baselines."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mottrack.appearance.subspace import Look, Subspace
from mottrack.appearance.subspace.patches import Patches
from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.frame import Frame
from mottrack.core.params import Params
from mottrack.trackers.npf.control import temper
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.autoregression import RATES
from mottrack.trackers.particle.clouds import Clouds
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.recovery import Recovery
from mottrack.trackers.particle.weights import normalise
from mottrack.trackers.rbpf.coefficients import Fit, PatchModel
from mottrack.trackers.rbpf.params import SubspaceFilterParams
from mottrack.trackers.rbpf.search import Prediction

ANGLE = RATES.stop  # in a state, after which come the coefficients
_SURVIVORS = 0.08  # the least N_eff of a round, as a share of the particles
_TRUST = 0.02  # in the looks, beside a detection; their errors repeat from frame to frame


@dataclass
class Target:
    """What all particles of one target share."""

    look: Look
    first_patch: Array
    model: PatchModel
    covariance: Floats

    @property
    def coefficients(self) -> slice:
        """Where they lie in a state. There are fewer while the basis is still growing."""
        return slice(ANGLE + 1, ANGLE + 1 + len(self.covariance))


class SubspaceFilter(ParticleTracker):
    """Particles for the pose, and probabilistic PCA for the patch that a pose shows."""

    Params: ClassVar[type[Params]] = SubspaceFilterParams
    params: SubspaceFilterParams
    appearance: Subspace

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._motion = self.params.scaled_motion()
        self._patches: dict[int, Patches] = {}  # of this frame, for the clouds that are weighed
        self._recovery = Recovery(self.appearance, self.params, self.rng)

    @abstractmethod
    def coefficient_prior(self, means: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """The coefficients' means and covariance in this frame, from those in the last."""

    def spawn(self, frame: Frame, boxes: Floats) -> Clouds:
        """Step 1, from one box where the paper has five."""
        clouds = super().spawn(frame, boxes)
        added = ANGLE + 1 + self.appearance.params.basis - clouds.states.shape[2]
        clouds.states = np.pad(clouds.states, ((0, 0), (0, 0), (0, added)))
        for index, look in enumerate(clouds.references if frame.has_image else []):
            clouds.references[index] = Target(look, look.space.mean, self._model(look), np.eye(0))
        return clouds

    def predict(self) -> None:
        """Step 2.1."""
        if not self.from_boxes:
            return super().predict()
        self._motion.predict(self.clouds, self.seconds, self.rng)
        self.clouds.states[..., ANGLE] *= math.exp(-self.params.box_righting * self.seconds)
        return self._turn()

    def weigh(self, frame: Frame, matches: Matches) -> None:
        """Steps 2.2 and 2.3. From detections, a target that was missed may be hidden and is not looked at."""
        clouds = self.clouds
        self._patches = {
            index: self.appearance.patches(frame, target.look, boxes)
            for index, (target, boxes) in enumerate(zip(clouds.references, clouds.boxes, strict=True))
            if self.from_boxes or matches.found[index] or matches.carried[index]
        }
        if self.from_boxes:
            fits = self._search()
        else:
            fits, log_weights = self._fit()
            clouds.weights = normalise(
                self.trust(matches, found=_TRUST) * log_weights + matches.log_likelihoods(clouds.states)
            )
        for index, fit in fits.items():
            target = clouds.references[index]
            clouds.states[index, :, target.coefficients], target.covariance = fit.coefficients, fit.covariance

    def estimate(self) -> Floats:
        """Step 2.4."""
        if self.from_boxes and self.params.estimate == "best":
            return self.clouds.states[np.arange(len(self.clouds)), self.clouds.weights.argmax(axis=1)]
        return self.clouds.mean()

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        """Step 2.5. A hidden target learns nothing."""
        unseen = self._recovery.hidden(len(self.clouds)) | matches.carried
        for index in self._patches.keys() - set(np.flatnonzero(unseen).tolist()):
            if self.is_learning(self.clouds.references[index].look):
                self._learn_patch(frame, index, estimates[index : index + 1])
        if self.from_boxes:
            self._recover(frame, estimates)

    def is_learning(self, look: Look) -> bool:
        """Whether this subspace takes more patches."""
        return True

    def diagnostics(self) -> dict[str, Any]:
        """Also the `mean` and `basis` as images, the `coefficients`, the `angle`, and `hidden`."""
        targets: list[Target] = list(self.clouds.references) if self.has_pixels else []
        pictures, states = self.appearance.pictures, self.estimate()[: len(targets)]
        pairs = list(zip(targets, states, strict=True))
        return super().diagnostics() | {
            "mean": self.by_id([pictures(target.look, target.look.space.mean) for target in targets]),
            "basis": self.by_id([pictures(target.look, target.look.space.basis) for target in targets]),
            "coefficients": self.by_id([state[target.coefficients] for target, state in pairs]),
            "angle": self.by_id([float(state[ANGLE]) for state in states]),
            "hidden": self.by_id(self._recovery.hidden(len(targets)).tolist()),
        }

    def _search(self) -> dict[int, Fit]:
        """Weigh the predicted particles, then in each further round new ones around the best."""
        clouds, rounds = self.clouds, []
        prediction = Prediction(clouds)
        for depth in range(self.params.rounds):
            if depth:
                self.resample()
                self._motion.refine(clouds, self.seconds, self.rng, depth)
                self._turn()
            fits, log_weights = self._fit()
            barred = self._recovery.trespassers(clouds)
            log_weights = np.where(barred, log_weights.min(axis=1, keepdims=True), log_weights)
            misfits = np.array([fit.misfits for fit in fits.values()])
            rounds.append(np.where(barred, misfits.max(axis=1, keepdims=True), misfits))
            if self.params.rounds > 1:
                log_weights += prediction.log_density(clouds.states)
                log_weights = temper(log_weights, _SURVIVORS * self.params.particles)
            clouds.weights = normalise(log_weights)
        self._recovery.notice(rounds[0], rounds[-1], self.seconds)
        return fits

    def _recover(self, frame: Frame, estimates: Floats) -> None:
        """A target that is found again gets its former subspace back, and coefficients that know nothing."""
        looks = np.array([target.look for target in self.clouds.references], object)
        for index in self._recovery.recover(frame, self.clouds, looks, estimates):
            target, look = self.clouds.references[index], looks[index]
            target.look, target.model = look, self._model(look)
            target.covariance = np.eye(len(look.space.basis))

    def _fit(self) -> tuple[dict[int, Fit], Floats]:
        """Equations 9 to 11 for each cloud that is weighed, and the M×N log weights."""
        fits, log_weights = {}, np.zeros(self.clouds.weights.shape)
        for index, source in self._patches.items():
            target, states = self.clouds.references[index], self.clouds.states[index]
            patches = source.cut(from_centre_form(states), states[:, ANGLE])
            prior = self.coefficient_prior(states[:, target.coefficients], target.covariance)
            fits[index] = target.model.update(patches, *prior)
            log_weights[index] = fits[index].log_weights
            if self.from_boxes and self.params.anchor:
                likeness = patches @ target.first_patch - np.vecdot(patches, patches) / 2
                log_weights[index] += self.params.anchor * likeness / target.model.noise
        return fits, log_weights

    def _learn_patch(self, frame: Frame, index: int, estimate: Floats) -> None:
        target, states, box = (
            self.clouds.references[index],
            self.clouds.states[index],
            from_centre_form(estimate),
        )
        patch = self._patches[index].cut(box, estimate[:, ANGLE])[0]
        colour_rate = -math.expm1(-self.params.adaptation * self.seconds)
        target.look = self.appearance.learn(frame, target.look, patch, box[0], colour_rate)
        if target.look.space is not target.model.space:
            former, target.model = target.model, self._model(target.look)
            means, target.covariance = target.model.carry(
                former, states[:, target.coefficients], target.covariance
            )
            states[:, target.coefficients] = means

    def _model(self, look: Look) -> PatchModel:
        return PatchModel.of(look.space, self.appearance.features.least_noise, self.params.noise_inflation)

    def _turn(self) -> None:
        deviation = self.params.box_turn * math.sqrt(self.seconds)
        self.clouds.states[..., ANGLE] += deviation * self.rng.standard_normal(self.clouds.weights.shape)
