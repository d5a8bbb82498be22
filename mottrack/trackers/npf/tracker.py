"""Algorithm 1 of the paper."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from mottrack.core.arrays import Bools, Floats
from mottrack.core.boxes import from_centre_form
from mottrack.core.frame import Frame
from mottrack.core.params import param
from mottrack.trackers.npf.control import bisect_sigma, least_probed_sigma, starting_sigma, step_sigma
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.autoregression import Autoregression
from mottrack.trackers.particle.filter import ParticleTracker
from mottrack.trackers.particle.recovery import Recovery, RecoveryParams
from mottrack.trackers.particle.weights import normalise

_SEARCHES = {"bisection": bisect_sigma, "steps": step_sigma}
_TRUST = 0.05  # in the pixels, beside a detection; their errors repeat from frame to frame


class NpfParams(RecoveryParams):
    particles: int = RecoveryParams.redeclare("particles", default=100, paper=40)
    carry: float = RecoveryParams.redeclare("carry", default=8.0)
    appearance: str = RecoveryParams.redeclare("appearance", default="kernel-histogram")
    camera_motion: bool = RecoveryParams.redeclare(
        "camera_motion", description="From detections: move the particles with the camera."
    )
    n_eff_low: float = param(
        0.06, "Lower end of the band for N_eff, as a share of the particles.", paper=0.375, gt=0, lt=1
    )
    n_eff_high: float = param(0.1, "Upper end of that band.", paper=0.5, gt=0, le=1)
    search: Literal["bisection", "steps"] = param("bisection", "How σ is searched for.", paper="steps")
    sigma: float | None = param(None, "A fixed σ, which switches the search off.", ge=1e-9)
    start_likelihood: float = param(0.05, "The p of equation 9, which sets the search's first σ.", gt=0, lt=1)
    box_motion: Literal["scaled", "autoregressive"] = param(
        "scaled",
        "From boxes: 'autoregressive' is equation 1 in pixels, whatever `box_step` and its like say.",
        paper="autoregressive",
    )
    box_adaptation: float = param(
        0.9, "From boxes: as `adaptation`, at the estimate.", paper=0.0, ge=0, tune=(0, 4)
    )
    anchor: float = param(
        0.25, "From boxes: the share of adaptation that goes back to the first frame.", ge=0, le=1
    )

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.n_eff_low >= self.n_eff_high:
            raise ValueError(f"n_eff_low ({self.n_eff_low}) must be below n_eff_high ({self.n_eff_high})")
        return self


class Npf(ParticleTracker):
    """A histogram particle filter that steers the width of its likelihood to keep N_eff in a band."""

    Params = NpfParams
    params: NpfParams

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._motion = self.params.scaled_motion() if self.params.box_motion == "scaled" else Autoregression()
        self._anchors: Any = None
        self._recovery = Recovery(self.appearance, self.params, self.rng)
        self._sigmas: dict[int, float] = {}

    def predict(self) -> None:
        """Step 2."""
        if not self.from_boxes:
            return super().predict()
        return self._motion.predict(self.clouds, self.seconds, self.rng)  # eq. 1

    def weigh(self, frame: Frame, matches: Matches) -> None:
        if not self.from_boxes:
            # Steering would find a favourite even among the particles of a hidden target.
            distances = self.distances_beside(frame, matches, matches.carried)
            heeded, probed = matches.found | matches.carried, matches.found & self.probes(matches)
            pixels = self.trust(matches, found=_TRUST) * self._steered_log_weights(distances, heeded, probed)
            self.clouds.weights = normalise(pixels + matches.log_likelihoods(self.clouds.states))
            return
        self._search(frame)

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        if not self.from_boxes:
            super().learn(frame, estimates, matches)
            return
        if self.params.box_adaptation:
            self._adapt(frame, from_centre_form(estimates))
        self._recovery.recover(frame, self.clouds, self.clouds.references, estimates)

    def diagnostics(self) -> dict[str, Any]:
        """Also the `sigma` that was found for each target, and whether it is `hidden`."""
        hidden = self.by_id(self._recovery.hidden(len(self.clouds)).tolist())
        return super().diagnostics() | {"sigma": dict(self._sigmas), "hidden": hidden}

    def _search(self, frame: Frame) -> None:
        """Weigh the predicted particles, then in each further round new ones around the best."""
        rounds, every = [], np.ones(len(self.clouds), bool)
        for depth in range(self.params.rounds):
            if depth:
                self.resample()
                self._motion.refine(self.clouds, self.seconds, self.rng, depth)
            rounds.append(np.where(self._recovery.trespassers(self.clouds), 1.0, self.distances(frame)))
            self.clouds.weights = normalise(self._steered_log_weights(rounds[-1], every, ~every))
        self._recovery.notice(rounds[0] ** 2, rounds[-1] ** 2, self.seconds)

    def _steered_log_weights(self, distances: Floats, heeded: Bools, probed: Bools) -> Floats:
        """Steps 3 to 6. A target whose pixels are not heeded keeps its last σ."""
        sigmas = [self._sigmas.get(name, math.inf) for name in self.ids]
        for row in heeded.nonzero()[0].tolist():
            sigmas[row] = self.params.sigma or self._steer(distances[row], probed[row])
        self._sigmas = {name: sigma for name, sigma in self.by_id(sigmas).items() if sigma < math.inf}
        squared = np.square(distances)
        return (squared.min(axis=1, keepdims=True) - squared) / (2 * np.square(sigmas)[:, None])  # eq. 6

    def _steer(self, distances: Floats, is_probed: bool) -> float:
        params = self.params
        start = starting_sigma(distances, params.start_likelihood)  # eq. 9
        low, high = params.n_eff_low * len(distances), params.n_eff_high * len(distances)
        sigma = _SEARCHES[params.search](distances, start, low, high)
        return max(sigma, least_probed_sigma(distances)) if is_probed else sigma

    def _adapt(self, frame: Frame, boxes: Floats) -> None:
        """Follow the appearance, but keep some of the first frame's: they pull a drifting box back."""
        references = self.clouds.references
        if self._anchors is None:
            self._anchors = references.copy()
        rates = -math.expm1(-self.params.box_adaptation * self.seconds) * ~self._recovery.hidden(len(boxes))
        references = self.appearance.adapt(frame, references, boxes, rates)
        if references.dtype.kind == "f":  # a model that keeps objects cannot be blended from outside
            references += (self.params.anchor * rates * (self._anchors - references).T).T
        self.clouds.references = references

    def _camera_motion(self, frame: Frame, boxes: Floats) -> Floats | None:
        """From boxes the search is wide enough without it, and it would double the work."""
        return None
