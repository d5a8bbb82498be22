"""The analytic half of the filter: a Kalman step for the coefficients a of T = μ + W a + n (equation 7)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mottrack.appearance.subspace.learning import Eigenspace
from mottrack.core.arrays import Floats


@dataclass(frozen=True)
class Fit:
    """Each particle's new coefficients, the covariance P that they all share, and how well each patch fits.

    `misfits` are the squared Mahalanobis distances in the exponent of the weights.
    """

    coefficients: Floats
    covariance: Floats
    misfits: Floats
    log_weights: Floats


@dataclass(frozen=True)
class PatchModel:
    """Probabilistic PCA. W is `space.basis`ᵀ times `scales`, and n has the variance `noise` everywhere."""

    space: Eigenspace
    scales: Floats
    noise: float

    @classmethod
    def of(cls, space: Eigenspace, least_noise: float, inflation: float) -> PatchModel:
        """W = U (Λ − σ²I)^½. The noise is `inflation` times σ², for pixels that do not err independently."""
        noise = max(space.noise_variance, least_noise)
        return cls(space, np.sqrt(np.maximum(space.variances - noise, noise)), inflation * noise)

    def update(self, patches: Floats, means: Floats, prior: Floats) -> Fit:
        """Equations 9 to 11, for particles whose coefficients have these `means` and the covariance `prior`.

        The basis is orthonormal, so WᵀW is diagonal and a patch enters only through its projection.
        """
        inside, outside = self.space.project(patches)
        precision = np.linalg.inv(prior)
        covariance = np.linalg.inv(np.diag(self.scales**2 / self.noise) + precision)  # eq. 9
        coefficients = (inside * self.scales / self.noise + means @ precision) @ covariance  # eq. 10
        left, change = inside - coefficients * self.scales, coefficients - means
        misfits = (outside + np.vecdot(left, left)) / self.noise + np.vecdot(change @ precision, change)
        narrowing = np.linalg.slogdet(covariance @ precision).logabsdet
        log_weights = (narrowing - patches.shape[1] * math.log(math.tau * self.noise) - misfits) / 2  # eq. 11
        return Fit(coefficients, covariance, misfits, log_weights)

    def carry(self, former: PatchModel, means: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Coefficients and P of the `former` model in this one, so that they stand for the same patches.

        In directions that the former basis lacked, the coefficients have their prior variance of 1.
        """
        turn = (self.space.basis @ former.space.basis.T).astype(np.float64)
        linear = turn * former.scales / self.scales[:, None]
        offset = self.space.basis @ (former.space.mean - self.space.mean) / self.scales
        return means @ linear.T + offset, linear @ covariance @ linear.T + np.eye(len(turn)) - turn @ turn.T
