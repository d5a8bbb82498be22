"""Three of the BIS-PF paper's baselines. They differ from it only in how targets interact."""

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import areas
from mottrack.core.frame import Frame
from mottrack.core.params import param
from mottrack.trackers.bis_pf.field import FieldParams, find_edges, overlap_penalty
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.clouds import CENTRE, VELOCITY
from mottrack.trackers.particle.weights import normalise, systematic, weighted_mean
from mottrack.trackers.pf import ColourFilter, ColourParams


class MrfJpfParams(FieldParams):
    particles: int = FieldParams.redeclare("particles", default=6000, description="Joint particles.")


class MrfJpf(ColourFilter):
    """The joint particle filter: each particle places every target, and weighs Π likelihood × Π potential."""

    Params = MrfJpfParams
    params: MrfJpfParams

    def resample(self) -> None:
        if not self.has_pixels:  # without frames the targets are weighed apart
            return super().resample()
        survivors = systematic(self.clouds.weights[:1], self.params.particles, self.rng)
        return self.clouds.take(np.repeat(survivors, len(self.clouds), axis=0))

    def weigh(self, frame: Frame, matches: Matches) -> None:
        boxes = self.clouds.boxes
        first, second = find_edges(boxes).T
        penalty = overlap_penalty(boxes[first], boxes[second]).sum(axis=0)
        self.clouds.weights[:] = normalise(
            self.log_likelihoods(frame, matches).sum(axis=0) - self.params.beta * penalty
        )


class MfmcParams(FieldParams):
    particles: int = FieldParams.redeclare("particles", le=4000)  # each edge holds particles² potentials
    rounds: int = param(5, "Rounds of mean-field updates.", ge=1, le=100)


class Mfmc(ColourFilter):
    """Mean-field Monte Carlo (Yu, Wu 2004): each target feels its neighbours' expected log potential."""

    Params = MfmcParams
    params: MfmcParams

    def weigh(self, frame: Frame, matches: Matches) -> None:
        boxes, local = self.clouds.boxes, self.log_likelihoods(frame, matches)
        neighbours: dict[int, list[tuple[int, Floats]]] = {}
        for i, j in find_edges(boxes).tolist():
            log_potential = -self.params.beta * overlap_penalty(boxes[i][:, None], boxes[j][None])
            neighbours.setdefault(i, []).append((j, log_potential))
            neighbours.setdefault(j, []).append((i, log_potential.T))
        weights = normalise(local)
        for _ in range(self.params.rounds):
            for i, others in neighbours.items():
                weights[i] = normalise(
                    local[i] + sum(log_potential @ weights[j] for j, log_potential in others)
                )
        self.clouds.weights = weights


class DmotParams(ColourParams):
    rounds: int = param(6, "Rounds of repulsion.", ge=1, le=100)
    reach: float = param(0.7, "σ of the repulsion 1 − exp(−d²/σ²)/α, in box sizes.", gt=0, tune=(0.3, 1.5))
    alpha: float = param(1.001, "α of the repulsion; nearer 1 repels more.", gt=1)
    turn: float = param(2.0, "Inertia: the usual change of direction in a frame, in radians.", gt=0)
    surge: float = param(2.0, "Inertia: the usual change of speed in a frame, in box sizes a second.", gt=0)


class Dmot(ColourFilter):
    """DMOT (Qu et al. 2007): the neighbours' estimates repel like magnets, and inertia resists."""

    Params = DmotParams
    params: DmotParams

    def predict(self) -> None:
        self._last_velocity = self.clouds.mean()[:, VELOCITY]
        super().predict()

    def weigh(self, frame: Frame, matches: Matches) -> None:
        edges = find_edges(self.clouds.boxes)
        centres, sizes = self.clouds.states[..., CENTRE], np.sqrt(areas(self.clouds.states))
        members = np.unique(edges)
        local = self.log_likelihoods(frame, matches)
        local[members] += self._log_inertia(sizes)[members]
        weights = normalise(local)
        for _ in range(self.params.rounds):
            for i in members:
                others = edges[(edges == i).any(axis=1)].sum(axis=1) - i
                offsets = centres[i] - weighted_mean(centres[others], weights[others])[:, None]
                closeness = np.exp(-np.square(offsets).sum(axis=2) / np.square(self.params.reach * sizes[i]))
                weights[i] = normalise(local[i] + np.log1p(-closeness / self.params.alpha).sum(axis=0))
        self.clouds.weights = weights

    def _log_inertia(self, sizes: Floats) -> Floats:
        now, last = self.clouds.states[..., VELOCITY] @ [1, 1j], self._last_velocity[:, None] @ [1, 1j]
        turned, surged = np.angle(now * last.conj()), (np.abs(now) - np.abs(last)) / sizes
        return -np.square(turned / self.params.turn) - np.square(surged / self.params.surge)
