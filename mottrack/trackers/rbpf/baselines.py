"""The paper's baselines. Each lacks one of its two parts."""

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.params import param
from mottrack.trackers.rbpf.params import IvtParams, RbpfParams
from mottrack.trackers.rbpf.target_model import TargetModel
from mottrack.trackers.rbpf.tracker import Rbpf


class Ivt(Rbpf):
    """The incremental visual tracker of Ross et al., which learns a subspace but filters no coefficients."""

    Params = IvtParams

    def predict_coefficients(self, coefficients: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """N(0, I) in every frame: a patch is weighed by its distances to and within the subspace."""
        return np.zeros_like(coefficients), np.zeros_like(covariances) + np.eye(covariances.shape[-1])


class StaticParams(RbpfParams):
    warm_up: int = param(30, "Frames of a target that are learnt before its basis is fixed.", ge=1)


class RbpfStatic(Rbpf):
    """The Rao-Blackwellised particle filter with a basis that is fixed after a warm-up."""

    Params = StaticParams
    params: StaticParams

    def is_learning(self, model: TargetModel) -> bool:
        return model.reference.seen < self.params.warm_up
