"""What each gene's observed values imply about its missing ones, and how much they leave unknown.

Let P be the precision of the samples' residuals, which is zero along the design. The missing values m that minimise
yᵀPy are their conditional means, with covariance σ²C, where C is the inverse of P's block (m, m). This is Yates's
analysis of missing plots, and is the same as giving each missing value a covariate of its own. So any estimate aᵀy of
the completed values is the generalised least-squares one from the observed values alone. Its variance is larger by
σ²aᵀCa, the sum of squares yᵀPy is exact, and it has one degree of freedom less for each gap. Nothing is invented.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from .._types import Bools, Floats, Indices

RIDGE = 1e-7
"""Added to P, which is singular where a gene lacks a whole level. It is about the root of the rounding error, so it
costs as few digits as it saves. What the values cannot tell then has a variance of about its inverse."""

_BATCH = 1_000_000  # elements of the largest temporary


class Precision(NamedTuple):
    """P = `whole` − `low`·`low`ᵀ, over the samples as given."""

    whole: Floats
    """A matrix, or its diagonal if that is all."""
    low: Floats


class _Batch(NamedTuple):
    """Genes with equally many gaps. C is `inverse`; or, given `low`, it is diag(`own`) + `low`·`inverse`·`low`ᵀ."""

    genes: Indices
    rows: Indices
    """Genes by gaps."""
    inverse: Floats
    own: Floats
    low: Floats | None

    def times(self, vectors: Floats) -> Floats:
        """Multiply by C. `vectors` is genes by gaps by columns."""
        if self.low is None:
            return self.inverse @ vectors
        low = self.low[self.rows]
        return self.own[self.rows, None] * vectors + low @ (self.inverse @ (low.swapaxes(1, 2) @ vectors))

    def matrices(self) -> Floats:
        if self.low is None:
            return self.inverse
        low, diagonal = self.low[self.rows], np.arange(self.rows.shape[1])
        matrices = low @ self.inverse @ np.ascontiguousarray(low.swapaxes(1, 2))
        matrices[:, diagonal, diagonal] += self.own[self.rows]
        return matrices


@dataclass(frozen=True)
class Completion:
    values: Floats
    """Samples by genes, with conditional means in the gaps."""
    missing: Bools
    _batches: tuple[_Batch, ...]

    @classmethod
    def of(cls, values: Floats, missing: Bools, precision: Precision) -> Self:
        """Complete `values`, which may hold any first guess where they are `missing`."""
        whole, low = precision
        pull = (whole[:, None] * values if whole.ndim == 1 else whole @ values) - low @ (low.T @ values)
        values, batches = values.copy(), tuple(_batches(missing, precision))
        for batch in batches:
            at = batch.rows, batch.genes[:, None]
            values[at] -= batch.times(pull[at][..., None])[..., 0]
        return cls(values, missing, batches)

    @cached_property
    def lost(self) -> Floats:
        """The degrees of freedom that each gene loses. The last gap in a level costs none, as its mean goes too."""
        lost = np.zeros(self.missing.shape[1])
        for batch in self._batches:  # C's only large eigenvalues are those of 1/RIDGE, and `inverse` has them all
            low = None if batch.low is None else batch.low[batch.rows]
            inverse = batch.inverse if low is None else batch.inverse * (low.swapaxes(1, 2) @ low)
            trace = np.einsum("gii->g", inverse) if low is None else inverse.sum((1, 2))
            lost[batch.genes] = batch.rows.shape[1] - np.round(RIDGE * trace)
        return lost

    def variances(self, vectors: Floats) -> Floats:
        """Return aᵀCa for each column a, genes by columns."""
        result = np.zeros((self.missing.shape[1], vectors.shape[1]))
        for batch in self._batches:
            result[batch.genes] = (vectors[batch.rows] * batch.times(vectors[batch.rows])).sum(1)
        return np.maximum(result, 0)

    def covariances(self, vectors: Floats) -> Floats:
        """Return AᵀCA, genes by columns by columns."""
        result = np.zeros((self.missing.shape[1], *(vectors.shape[1],) * 2))
        for batch in self._batches:
            result[batch.genes] = vectors[batch.rows].swapaxes(1, 2) @ batch.times(vectors[batch.rows])
        return result

    def traces(self, matrix: Floats) -> Floats:
        """Return the trace of C times a symmetric `matrix`, for each gene."""
        result = np.zeros(self.missing.shape[1])
        for batch in self._batches:
            result[batch.genes] = np.einsum("gij,gij->g", batch.matrices(), _blocks(matrix, batch.rows))
        return result

    def total(self, weights: Floats) -> Floats:
        """Return the weighted sum of all genes' C, samples by samples."""
        n = len(self.missing)
        total = np.zeros(n * n)
        for batch in self._batches:
            weighted = batch.matrices() * weights[batch.genes, None, None]
            total += np.bincount(_cells(batch.rows, n).ravel(), weighted.ravel(), n * n)
        return total.reshape(n, n)


def least_squares_fill(y: Floats, columns: Floats, weights: Floats) -> Floats:
    """Fill in NaN so that a weighted fit to `columns`, which are over the weighted samples, is that of the rest."""
    missing, low = np.isnan(y), np.sqrt(weights)[:, None] * linalg.orth(columns, rcond=1e-8)
    return Completion.of(np.where(missing, np.nanmean(y, axis=0), y), missing, Precision(weights, low)).values


def _batches(missing: Bools, precision: Precision) -> Iterator[_Batch]:
    """Invert each gene's block of P; by Woodbury's identity where that makes the matrix to invert a smaller one."""
    (whole, low), counts, n = precision, missing.sum(0), len(missing)
    dense = (np.diag(whole) if whole.ndim == 1 else whole) - low @ low.T + RIDGE * np.eye(n)
    own = 1 / (whole + RIDGE) if whole.ndim == 1 else np.empty(0)
    for count in np.unique(counts[counts > 0]):
        alike, step = np.flatnonzero(counts == count), max(_BATCH // (count * n), 1)
        for genes in np.split(alike, np.arange(step, len(alike), step)):
            rows = np.nonzero(missing[:, genes].T)[1].reshape(len(genes), count)
            if whole.ndim == 2 or count <= low.shape[1]:
                yield _Batch(genes, rows, np.linalg.inv(_blocks(dense, rows)), own, None)
            else:
                scaled = own[:, None] * low
                inner = np.eye(low.shape[1]) - low[rows].swapaxes(1, 2) @ scaled[rows]
                yield _Batch(genes, rows, np.linalg.inv(inner), own, scaled)


def _cells(rows: Indices, n: int) -> Indices:
    return n * rows[:, :, None] + rows[:, None, :]


def _blocks(matrix: Floats, rows: Indices) -> Floats:
    return matrix.take(_cells(rows, len(matrix)))
