"""The paper's baselines. Each lacks one of its two parts."""

import numpy as np

from mottrack.appearance.subspace import Look
from mottrack.core.arrays import Floats
from mottrack.core.params import param
from mottrack.trackers.rbpf.filter import SubspaceFilter
from mottrack.trackers.rbpf.params import RbpfParams
from mottrack.trackers.rbpf.tracker import Rbpf


class Ivt(SubspaceFilter):
    """The incremental visual tracker of Ross et al., which learns a subspace but filters no coefficients."""

    def coefficient_prior(self, means: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """N(0, I) in every frame: a patch is weighed by its distances to and within the subspace."""
        return np.zeros_like(means), np.eye(len(covariance))


class StaticParams(RbpfParams):
    warm_up: int = param(30, "Frames of a target that are learnt before its basis is fixed.", ge=1)


class RbpfStatic(Rbpf):
    """The Rao-Blackwellised particle filter with a basis that is fixed after a warm-up."""

    Params = StaticParams
    params: StaticParams

    def is_learning(self, look: Look) -> bool:
        return look.seen < self.params.warm_up
