"""The bootstrap importance sampling particle filter."""

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.params import param
from mottrack.trackers.bis_pf.bootstrap import bootstrap_marginals
from mottrack.trackers.bis_pf.field import FieldParams, find_edges
from mottrack.trackers.bis_pf.modes import Modes, find_modes
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.weights import normalise, weighted_mean
from mottrack.trackers.pf import ColourFilter

_MERGED_IOU = 0.5
_PARTING_GAP, _SEPARATE_GAP = 0.3, 0.5  # between a cloud's modes, in box sizes
_MERGED_BETA, _PARTING_BETA = 0.5, 5.0  # times β
_LOOK_ALIKE = 0.25  # appearance distance
_EDGES_AT_ONCE = 16  # a table of all pairs is quadratic, and wakes BLAS threads that spin on our cores
_HIDDEN_TRUST = 0.4  # exponent of a hidden target's likelihood
_MODE_MEMORY = 0.3  # exponent of its modes' masses


class BisPfParams(FieldParams):
    draws: int = param(4000, "K, the joint samples of a group of interacting targets.", ge=1, le=1_000_000)
    edge_beta: bool = param(
        True, "A β for each edge: low while two targets are merged, high as they part.", paper=False
    )
    repel_alike_only: bool = param(
        True, "Lower β between targets whose colours tell them apart.", paper=False
    )
    keep_modes: bool = param(
        True,
        "Keep both modes of a hidden target alive, and report the heavier one, not their mean.",
        paper=False,
    )


class BisPf(ColourFilter):
    """BIS-PF: a colour filter for each target, joined by a random field that keeps look-alikes apart."""

    Params = BisPfParams
    params: BisPfParams
    _edges: Ints  # of this frame, from `weigh`
    _narrowed: Bools  # likewise: the clouds that a detection has drawn together
    _modes: Modes  # of this frame's marginals, from `estimate`

    def weigh(self, frame: Frame, matches: Matches) -> None:
        boxes = self.clouds.boxes
        self._edges = edges = find_edges(boxes)
        self._narrowed = matches.found & matches.guided
        trust = np.where(self._hidden(edges, matches), _HIDDEN_TRUST, 1.0)
        evidence = normalise(self.log_likelihoods(frame, matches) * trust[:, None])  # eq. 4
        betas = self._betas(boxes, evidence, edges)
        draws = self.params.draws
        self.clouds.weights = bootstrap_marginals(boxes, evidence, edges, betas, draws, self.rng)  # eq. 5-11

    def estimate(self) -> Floats:
        if not self.params.keep_modes:
            return super().estimate()
        self._modes = modes = find_modes(self.clouds.states, self.clouds.weights, self._narrowed)
        separate = modes.gap > _SEPARATE_GAP
        if not separate.any():
            return super().estimate()
        heavier_only = np.where(separate, modes.mass > 0.5, modes.mass)
        return weighted_mean(self.clouds.states, modes.with_mass(self.clouds.weights, heavier_only))

    def learn(self, frame: Frame, estimates: Floats, matches: Matches) -> None:
        """Besides the references, even out a hidden target's modes.

        The pixels say nothing about which occluder it is behind, yet their small differences, multiplied over
        many frames, would leave one mode without particles.
        """
        super().learn(frame, estimates, matches)
        hidden = self._hidden(self._edges, matches)
        if hidden.any():
            mass = self._modes.mass
            evened = mass**_MODE_MEMORY / (mass**_MODE_MEMORY + (1 - mass) ** _MODE_MEMORY)
            self.clouds.weights = self._modes.with_mass(self.clouds.weights, np.where(hidden, evened, mass))

    def _hidden(self, edges: Ints, matches: Matches) -> Bools:
        """The undetected targets that are less sure of their place than each of their neighbours."""
        hidden = np.zeros(len(self.clouds), bool)
        if self.params.keep_modes and not matches.found[edges].all():
            spread = self.clouds.spread().sum(axis=1)
            hidden[edges] = True
            hidden[edges[np.arange(len(edges)), spread[edges].argmin(axis=1)]] = False
        return hidden & ~matches.found

    def _betas(self, boxes: Floats, evidence: Floats, edges: Ints) -> Floats:
        """Each edge's β; `edge_beta` is the proposal of the paper's section 4."""
        betas = np.full(len(edges), self.params.beta)
        if not len(edges):
            return betas
        if self.params.edge_beta:
            gaps = find_modes(self.clouds.states, evidence, self._narrowed).gap
            _adapt_betas(betas, edges, gaps, weighted_mean(boxes, evidence))
        if self.params.repel_alike_only:
            for start in range(0, len(edges), _EDGES_AT_ONCE):
                block = slice(start, start + _EDGES_AT_ONCE)
                unlike = self.appearance.compare(*self.clouds.references[edges[block].T]).diagonal()
                betas[block] *= np.exp(-np.square(unlike / _LOOK_ALIKE))
        return betas


@kernel
def _adapt_betas(betas: Floats, edges: Ints, gaps: Floats, boxes: Floats) -> None:
    """Raise β between targets that are parting, and lower it between those that are merged."""
    neighbours = np.zeros(len(boxes))
    for edge in range(len(edges)):
        for end in range(2):
            neighbours[edges[edge, end]] += 1
    for edge in range(len(edges)):
        i, j, shared = edges[edge, 0], edges[edge, 1], 1.0
        for axis in range(2):
            stop = min(boxes[i, axis] + boxes[i, 2 + axis], boxes[j, axis] + boxes[j, 2 + axis])
            shared *= max(stop - max(boxes[i, axis], boxes[j, axis]), 0.0)
        if max(gaps[i], gaps[j]) > _PARTING_GAP:
            # Shared among its neighbours, or the pushes add up and drive a target off all its modes.
            betas[edge] *= max(_PARTING_BETA / max(neighbours[i], neighbours[j]), 1.0)
        elif shared > _MERGED_IOU * (boxes[i, 2] * boxes[i, 3] + boxes[j, 2] * boxes[j, 3] - shared):
            betas[edge] *= _MERGED_BETA
