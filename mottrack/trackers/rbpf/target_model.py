"""What all particles of one target share: the model T = μ + W a + n of its patches (equation 7), and P."""

import numpy as np

from mottrack.appearance.subspace import Reference
from mottrack.core.arrays import Floats


class TargetModel:
    """Probabilistic PCA on the `reference`'s subspace, with the `covariance` P of the coefficients a.

    W is the basis times `scales`, and n has the variance `noise` everywhere. There are always `rank`
    coefficients, so that all targets can be updated together; those without a direction yet have the scale 0.
    """

    reference: Reference
    scales: Floats
    noise: float

    def __init__(self, reference: Reference, rank: int, least_noise: float, inflation: float) -> None:
        self._rank, self._least_noise, self._inflation = rank, least_noise, inflation
        self.first_patch = reference.space.mean
        self.reset(reference)

    def reset(self, reference: Reference) -> None:
        """Take this subspace, and know nothing about the coefficients."""
        self._fit(reference)
        self.covariance = np.eye(self._rank)

    def follow(self, reference: Reference, coefficients: Floats) -> None:
        """Take a later subspace, and change P and the `coefficients` so that they show the same patches.

        In directions that the former basis lacked, the coefficients have their prior variance of 1.
        """
        old, new, old_scales = self.reference.space, reference.space, self.scales
        if new is old:
            self.reference = reference
            return
        self._fit(reference)
        turn, shift = np.zeros((self._rank, self._rank)), np.zeros(self._rank)
        turn[: len(new.basis), : len(old.basis)] = new.basis @ old.basis.T
        shift[: len(new.basis)] = new.basis @ (old.mean - new.mean)
        scales = np.where(self.scales > 0, self.scales, 1.0)
        linear = turn * old_scales / scales[:, None]
        coefficients[:] = coefficients @ linear.T + shift / scales
        self.covariance = linear @ self.covariance @ linear.T + np.eye(self._rank) - turn @ turn.T

    def _fit(self, reference: Reference) -> None:
        """W = U (Λ − σ²I)^½. The noise is inflated, for pixels that do not err independently."""
        space = reference.space
        noise = max(space.noise_variance, self._least_noise)
        self.reference, self.noise, self.scales = reference, self._inflation * noise, np.zeros(self._rank)
        self.scales[: len(space.basis)] = np.sqrt(np.maximum(space.variances - noise, noise))
