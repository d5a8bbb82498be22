"""The paper's tracker: the subspace filter with coefficients that are carried from frame to frame."""

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.trackers.rbpf.filter import SubspaceFilter
from mottrack.trackers.rbpf.params import RbpfParams


class Rbpf(SubspaceFilter):
    """A particle filter for the pose, with a Kalman filter for the looks in a subspace that it learns."""

    Params = RbpfParams
    params: RbpfParams

    def coefficient_prior(self, means: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """With full memory this is the Brownian motion of section 4.1, and the covariance is σ_a + P."""
        memory = self.params.coefficient_memory
        return memory * means, memory**2 * covariance + self.params.coefficient_noise * np.eye(
            len(covariance)
        )
