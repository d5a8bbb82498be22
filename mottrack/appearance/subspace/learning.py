"""Incremental PCA with a moving mean and forgetting (Ross et al. 2008; section 3 of the RBPF paper)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Floats

_NEGLIGIBLE = 1e-6  # of the largest singular value: below this a direction is rounding error


@dataclass(frozen=True)
class Eigenspace:
    """The mean and the leading principal directions (rows of `basis`) of `count` samples.

    Forgetting makes `count` fractional. `discarded` is the sum of the squared singular values that were cut.
    """

    mean: Floats
    basis: Floats
    singular_values: Floats
    count: float = 1.0
    discarded: float = 0.0

    @classmethod
    def of(cls, sample: Floats) -> Eigenspace:
        """The space of one sample, which has no direction yet."""
        return cls(sample, np.empty((0, len(sample)), sample.dtype), np.empty(0))

    @property
    def variances(self) -> Floats:
        """The eigenvalues Λ of the covariance."""
        return self.singular_values**2 / self.count

    @property
    def noise_variance(self) -> float:
        """σ² of probabilistic PCA: the mean of the other eigenvalues."""
        return self.discarded / self.count / max(len(self.mean) - len(self.basis), 1)

    def project(self, samples: Floats) -> tuple[Floats, Floats]:
        """Each row's coordinates in the basis, and its squared distance from the subspace."""
        centred = samples - self.mean
        inside = (centred @ self.basis.T).astype(np.float64)
        return inside, np.vecdot(centred, centred) - np.vecdot(inside, inside)

    def updated(self, samples: Floats, forgetting: float, rank: int) -> Eigenspace:
        """The space after these rows, with at most `rank` directions.

        Steps 3 and 4 of the paper take the SVD of [fΣUᵀ; B⁺] by way of a QR factorisation. The eigenvectors
        of that matrix's small Gram matrix give the same directions for less work.
        """
        old, new = forgetting * self.count, len(samples)
        centre = samples.mean(axis=0, dtype=np.float64)
        shift = math.sqrt(old * new / (old + new)) * (centre - self.mean)
        rows = np.vstack([forgetting * self.singular_values[:, None] * self.basis, samples - centre, shift])
        energies, mixtures = np.linalg.eigh(rows @ rows.T)
        values = np.sqrt(np.maximum(energies[::-1], 0))
        kept = min(rank, np.count_nonzero(values > _NEGLIGIBLE * max(values[0], 1)))
        basis = (mixtures[:, ::-1][:, :kept] / values[:kept]).T @ rows
        return Eigenspace(
            ((old * self.mean + new * centre) / (old + new)).astype(samples.dtype),
            basis.astype(samples.dtype),
            values[:kept],
            old + new,
            forgetting**2 * self.discarded + float(np.square(values[kept:]).sum()),
        )
