"""Split the samples' space into the design's part and the residual part.

The paper multiplies by the full Q of a QR decomposition. Only its first k columns are formed here: the residual part
Ỹ₃ is reached through products, so a sparse matrix stays sparse and nothing need be n by n.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, sparse

from .._types import Floats, Matrix

FEW_SAMPLES = 1000
"""Up to this many samples, data are held dense and the n by n Gram matrix is used."""
FITTED = 1e-6
"""One minus a leverage below this is rounding: the design fits that sample exactly."""

_FEW_GENES = 300
_BLOCK_ELEMENTS = 100_000


class Contrast(NamedTuple):
    """One linear combination of the design's coefficients."""

    estimate: Floats
    """The least-squares estimate for each gene."""
    r22: float
    """The estimate's standard error is σ/r22."""
    direction: Floats
    """What one unit of the contrast adds to each sample, with the rest of the design held at its best fit."""
    unit: Floats
    """That direction over the weighted samples, of length 1. The estimate is the data along it, over r22."""
    bias: Floats | None = None
    """What was then taken off the estimate, for unequal depth."""
    widening: Floats | float = 1.0
    """What that multiplies each estimate's variance by."""
    least: Floats | float = 0.0
    """The variance that it causes for certain."""

    def se(self, variances: Floats) -> Floats:
        """Return the standard errors in genes whose residuals have these `variances`."""
        return np.sqrt(np.maximum(variances * self.widening / self.r22**2, self.least))


@dataclass(frozen=True)
class Rotation:
    """A weighted least-squares fit of every gene to a design of full rank.

    The data are ``design @ removed + rest``. For dense data `rest` is the unweighted residual, which keeps large
    means from cancelling in later products. Vectors over samples are in weighted coordinates unless stated.
    """

    design: Floats
    removed: Floats
    rest: Matrix
    weights: Floats

    @classmethod
    def of(cls, y: Matrix, design: Floats, *, overwrite: bool = False) -> Self:
        """Fit with equal weights. With `overwrite`, a dense `y` of floats becomes the residuals."""
        weights = np.ones(len(design))
        if sparse.issparse(y):
            return cls(design, np.zeros((design.shape[1], y.shape[1])), y, weights)
        q, r = np.linalg.qr(design)
        along = q.T @ y
        rest = y if overwrite else np.empty(y.shape)
        for genes in _runs(y.shape):
            np.subtract(y[:, genes], q @ along[:, genes], out=rest[:, genes])
        return cls(design, np.linalg.inv(r) @ along, rest, weights)

    def weighted(self, weights: Floats) -> Self:
        return replace(self, weights=weights)

    @property
    def df(self) -> int:
        """The residual degrees of freedom, m."""
        return self.design.shape[0] - self.design.shape[1]

    @property
    def n_genes(self) -> int:
        return self.rest.shape[1]

    @property
    def runs(self) -> list[slice]:
        return _runs(self.rest.shape)

    @cached_property
    def root_weights(self) -> Floats:
        return np.sqrt(self.weights)[:, None]

    @property
    def basis(self) -> Floats:
        """An orthonormal basis of the design's space."""
        return self._qr[0]

    @cached_property
    def unweighted_basis(self) -> Floats:
        """The same with equal weights."""
        return np.linalg.qr(self.design)[0]

    @cached_property
    def freedom(self) -> Floats:
        """One minus each sample's leverage."""
        return 1 - (self.basis**2).sum(1)

    @cached_property
    def sum_squares(self) -> Floats:
        """Each gene's residual sum of squares."""
        if sparse.issparse(self.rest):
            total = self.rest.power(2).T @ self.weights
        else:
            total = np.concatenate([self.weights @ self.rest[:, genes] ** 2 for genes in self.runs])
        return np.maximum(total - np.einsum("ij,ij->j", self._along, self._along), 0)

    def contrasts(self, weights: Floats) -> tuple[Contrast, ...]:
        """Estimate each row of ``weights @ coefficients``. One at a time, a screen's would each pass over the data."""
        inside = linalg.solve_triangular(self._qr[1], weights.T, trans="T").T
        r22 = 1 / np.linalg.norm(inside, axis=1, keepdims=True)
        estimates, units = weights @ self.removed + inside @ self._along, inside * r22 @ self.basis.T
        return tuple(map(Contrast, estimates, r22[:, 0].tolist(), units * r22 / self.root_weights.T, units))

    def total(self, weights: Floats) -> Floats:
        """Return each gene's sum over the unweighted samples, with these `weights`."""
        return weights @ self.design @ self.removed + weights @ self.rest

    def outside(self, vectors: Floats) -> Floats:
        """Return the part of each column that the design cannot fit."""
        return vectors - self.basis @ (self.basis.T @ vectors)

    def project(self, vectors: Floats) -> Floats:
        """Return the residuals' inner products with each column, genes by columns."""
        return ((self.root_weights * self.outside(vectors)).T @ self.rest).T

    def combine(self, mixes: Floats) -> Floats:
        """Return the residuals times each column of `mixes`, which is genes by columns."""
        return self.outside(self.root_weights * (self.rest @ mixes))

    def residual_basis(self) -> Floats:
        """Return an orthonormal basis of the residual space, n by m."""
        return np.linalg.qr(self.basis, mode="complete")[0][:, self.design.shape[1] :]

    def residual_gram(self, scale: Floats) -> Floats:
        """Return the n by n cross-product of the dense residuals, each gene divided by its `scale`."""
        total = np.zeros((len(self.design),) * 2)
        for genes in self.runs:
            block = self.rest[:, genes] * (1 / scale[genes])
            total += block @ block.T
        return self.outside(self.outside(self.root_weights * total * self.root_weights.T).T)

    def sample_squares(self, scale: Floats) -> Floats:
        """Return each sample's residual sum of squares over genes, each divided by its `scale`."""
        precision = scale**-2
        if sparse.issparse(self.rest):
            total = self.rest.power(2) @ precision
        else:
            total = sum(self.rest[:, genes] ** 2 @ precision[genes] for genes in self.runs)
        along = (self._along * precision).T
        fitted = self.basis @ (self._along @ along) - 2 * self.root_weights * (self.rest @ along)
        return self.weights * total + (self.basis * fitted).sum(1)

    def spectrum(self, scale: Floats, count: int) -> tuple[Floats, Floats]:
        """Return the `count` leading eigenvalues and eigenvectors of the scaled residuals' cross-product."""
        if len(self.design) <= FEW_SAMPLES:
            return leading(self.residual_gram(scale), count)

        def across_genes(mixes: Floats) -> Floats:
            return self.project(self.combine(mixes.reshape(len(scale), -1) / scale[:, None])) / scale[:, None]

        p = self.n_genes
        if p <= max(_FEW_GENES, 2 * count):
            values, mixes = leading(np.hstack([across_genes(unit) for unit in np.eye(p)]), count)
        else:
            from scipy.sparse.linalg import LinearOperator, eigsh  # slow to import, and rarely needed

            operator = LinearOperator((p, p), across_genes, dtype=float)
            values, mixes = eigsh(operator, count, v0=np.random.default_rng(0).normal(size=p), tol=1e-8)
            values, mixes = values[::-1], mixes[:, ::-1]
        return values, np.linalg.qr(self.combine(mixes / scale[:, None]))[0]

    @cached_property
    def _qr(self) -> tuple[Floats, Floats]:
        return np.linalg.qr(self.root_weights * self.design)

    @cached_property
    def _along(self) -> Floats:
        """The coordinates of `rest` in the design's basis."""
        return (self.root_weights * self.basis).T @ self.rest


def leading(symmetric: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the `count` largest eigenvalues of a cross-product, largest first, and their vectors."""
    values, vectors = np.linalg.eigh(symmetric)
    return np.maximum(values[::-1][:count], 0), vectors[:, ::-1][:, :count]


def _runs(shape: tuple[int, int]) -> list[slice]:
    """Cut the genes into runs whose temporaries stay in the processor's cache."""
    step = max(_BLOCK_ELEMENTS // shape[0], 256)
    return [slice(start, start + step) for start in range(0, shape[1], step)]
