"""Incremental PCA with a moving mean and forgetting (Ross et al. 2008; section 3 of the RBPF paper)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mottrack.appearance.subspace.vectors import WIDTH, empty, filled, load, total
from mottrack.core.arrays import Array, Floats
from mottrack.core.kernels import kernel

_NEGLIGIBLE = 1e-6  # of the largest singular value: below this a direction is rounding error


@dataclass(frozen=True)
class Eigenspace:
    """The mean and the leading principal directions (rows of `basis`) of `count` float32 samples.

    Forgetting makes `count` fractional. `discarded` is the sum of the squared singular values that were cut.
    """

    mean: Array
    basis: Array
    singular_values: Floats
    count: float = 1.0
    discarded: float = 0.0

    @classmethod
    def of(cls, sample: Array) -> Eigenspace:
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

    def project(self, samples: Array) -> tuple[Floats, Floats]:
        """Each row's coordinates in the basis, and its squared distance from the subspace."""
        if samples.shape[1] != len(self.mean) or len(self.mean) % WIDTH:
            raise ValueError(f"samples must have the mean's length, and that be a multiple of {WIDTH}")
        inside, outside = np.empty((len(samples), len(self.basis))), np.empty(len(samples))
        _project(samples, self.mean, self.basis, inside, outside)
        return inside, outside

    def updated(self, samples: Array, forgetting: float, rank: int) -> Eigenspace:
        """The space after these rows, with at most `rank` directions.

        Steps 3 and 4 of the paper take the SVD of [fΣUᵀ; B⁺] by way of a QR factorisation. The eigenvectors
        of that matrix's small Gram matrix give the same directions for less work.
        """
        old, new, known = forgetting * self.count, len(samples), len(self.basis)
        rows = np.concatenate([self.basis, samples, self.mean[None]], dtype=np.float64)
        centre = rows[known:-1].sum(axis=0) / new
        shift = centre - rows[-1]
        rows[:known] *= forgetting * self.singular_values[:, None]
        rows[known:-1] -= centre  # step 2
        rows[-1] = math.sqrt(old * new / (old + new)) * shift
        energies, mixtures = np.linalg.eigh(rows @ rows.T)
        values = np.sqrt(np.maximum(energies[::-1], 0))
        kept = min(rank, int(np.count_nonzero(values > _NEGLIGIBLE * max(values[0], 1))))
        learnt = empty((1 + kept, len(centre)))
        learnt[0] = self.mean + new / (old + new) * shift  # step 1
        learnt[1:] = (mixtures[:, ::-1][:, :kept] / values[:kept]).T @ rows
        discarded = forgetting**2 * self.discarded + float(values[kept:] @ values[kept:])
        return Eigenspace(learnt[0], learnt[1:], values[:kept], old + new, discarded)


@kernel
def _project(samples: Array, mean: Array, basis: Array, inside: Floats, outside: Floats) -> None:
    """Two samples on two directions at a time, to halve the reading. An odd last one pairs with itself."""
    length = len(mean) // WIDTH
    for m in range(0, len(samples), 2):
        n = min(m + 1, len(samples) - 1)
        for i in range(0, len(basis), 2):
            j = min(i + 1, len(basis) - 1)
            mi = mj = ni = nj = filled(0.0)
            for k in range(length):
                centre, along_i, along_j = (
                    load(mean, k),
                    load(basis, i * length + k),
                    load(basis, j * length + k),
                )
                first, second = load(samples, m * length + k) - centre, load(samples, n * length + k) - centre
                mi, mj = mi + first * along_i, mj + first * along_j
                ni, nj = ni + second * along_i, nj + second * along_j
            inside[m, i], inside[m, j] = total(mi), total(mj)
            inside[n, i], inside[n, j] = total(ni), total(nj)
        for row in range(m, n + 1):
            squares = filled(0.0)
            for k in range(length):
                centred = load(samples, row * length + k) - load(mean, k)
                squares += centred * centred
            distance = np.float64(total(squares))
            for i in range(len(basis)):
                distance -= inside[row, i] * inside[row, i]
            outside[row] = distance
