"""The MCMC particle filter of Khan, Balch and Dellaert (2005), a baseline of the BIS-PF paper."""

import math

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.params import param
from mottrack.trackers.bis_pf.field import FieldParams
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.weights import systematic
from mottrack.trackers.pf import ColourFilter

_LEAST_SWEEPS = 20


class McmcParams(FieldParams):
    particles: int = FieldParams.redeclare(
        "particles", default=10, description="Samples carried to the next frame."
    )
    steps: int = param(6000, "Metropolis steps a frame, each of which moves one target.", ge=1, le=1_000_000)
    burn_in: float = param(0.25, "The share of the steps that is discarded.", ge=0, le=0.9)


class Mcmc(ColourFilter):
    """MCMC (Khan et al. 2005): a Metropolis chain over all targets, of which a few samples go on.

    A proposal is the motion model applied to a carried sample, whatever the chain's state. So all proposals
    are drawn and scored first, as one cloud, and the chain only picks among them.
    """

    Params = McmcParams
    params: McmcParams

    def resample(self) -> None:
        carried = systematic(self.clouds.weights, self.params.particles, self.rng)
        sweeps = max(math.ceil(self.params.steps / len(self.clouds)), _LEAST_SWEEPS)
        choices = self.rng.integers(self.params.particles, size=(len(carried), sweeps))
        self.clouds.take(np.take_along_axis(carried, choices, axis=1))

    def weigh(self, frame: Frame, matches: Matches) -> None:
        local = self.log_likelihoods(frame, matches)
        thresholds = -self.rng.standard_exponential(local.shape)
        burn_in = int(self.params.burn_in * local.shape[1])
        visits = run_chain(self.clouds.boxes, local, thresholds, self.params.beta, burn_in)
        self.clouds.weights = visits / visits.sum(axis=1, keepdims=True)


@kernel
def _penalty(boxes: Floats, current: Ints, target: int, particle: int) -> float:
    """The summed overlap penalty of one particle with every other target's current one."""
    a, total = boxes[target, particle], 0.0
    for other in range(len(current)):
        b = boxes[other, current[other]]
        width = min(a[0] + a[2], b[0] + b[2]) - max(a[0], b[0])
        height = min(a[1] + a[3], b[1] + b[3]) - max(a[1], b[1])
        if other != target and width > 0 and height > 0:
            total += ((width * height) ** 2 / (a[2] * a[3] * b[2] * b[3])) ** 2
    return total


@kernel
def run_chain(
    boxes: Floats, log_likelihoods: Floats, thresholds: Floats, beta: float, burn_in: int
) -> Floats:
    """How often the chain rests on each particle. Sweep n proposes every target's particle n in turn.

    `thresholds` are logarithms of uniform numbers, one for each proposal.
    """
    current = np.zeros(len(boxes), np.int64)
    visits = np.zeros(log_likelihoods.shape)
    for sweep in range(boxes.shape[1]):
        for target in range(len(boxes)):
            gain = log_likelihoods[target, sweep] - log_likelihoods[target, current[target]]
            gain -= beta * (
                _penalty(boxes, current, target, sweep) - _penalty(boxes, current, target, current[target])
            )
            if gain > thresholds[target, sweep]:
                current[target] = sweep
            if sweep >= burn_in:
                visits[target, current[target]] += 1
    return visits
