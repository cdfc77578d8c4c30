"""The errors of a gene's estimates: made normal, and correlated across fits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from .._shrink._noise import Noise
from .._types import Bools, Floats, Indices

_WINDOW = 2.0
"""The variance of the Gaussian window that picks out statistics without an effect. At |z| = 3 it is down to a tenth."""
_PRIOR_GENES = 10
_LEAST_T = 0.05  # nearer zero, the stand-in no longer changes
_REFINEMENTS = 4
_LEAST_EIGENVALUE = 0.05
"""No combination of errors is taken to vanish, even among contrasts that sum to zero."""
_IN_STEP = (0.5, 0.9)
"""The shares of a gene's error that may be common to all fits, on top of the typical correlation."""


@dataclass(frozen=True)
class Scores:
    """Estimates with t errors, and the normal errors that stand in for those. Genes by fits, and 0 where untested."""

    estimate: Floats
    t_precision: Floats
    """One over the squared standard error."""
    inverse_se: Floats
    """One over the wider standard error with which the normal gives the same p-value."""
    sharpening: Floats
    """Further precision of each estimate alone, which brings its density at no effect down to that of the t."""
    df: Floats
    """One for each fit."""

    @classmethod
    def of(cls, estimate: Floats, se: Floats, df: Floats) -> Self:
        tested = np.isfinite(estimate) & np.isfinite(se)
        estimate, inverse_se = np.where(tested, estimate, 0), np.where(tested, 1 / se, 0)
        slope, sharpening = np.ones(tested.shape), np.zeros(tested.shape)
        for fit in np.flatnonzero(np.isfinite(df)):
            noise, t = Noise(float(df[fit])), np.maximum(np.abs(estimate[:, fit]) * inverse_se[:, fit], _LEAST_T)
            z = -special.ndtri_exp(noise.log_sf(t))
            excess = np.log(z / t) + Noise(math.inf).log_pdf(z) - noise.log_pdf(t)
            slope[:, fit], sharpening[:, fit] = z / t, 2 * np.maximum(excess, 0) / t**2
        return cls(estimate, inverse_se**2, slope * inverse_se, sharpening * inverse_se**2, df)

    @cached_property
    def tested(self) -> Bools:
        return self.inverse_se > 0

    @cached_property
    def z(self) -> Floats:
        """Standard normal where there is no effect."""
        return self.estimate * self.inverse_se

    def of_genes(self, genes: Indices) -> Self:
        arrays = self.estimate[genes], self.t_precision[genes], self.inverse_se[genes], self.sharpening[genes]
        return type(self)(*arrays, self.df)

    def refined(self, cells: Indices, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Give normal posteriors, for some flat `cells`, the precision that the t has where they lie.

        The stand-in is right about no effect, but for a large statistic it is far too wide near the estimate.
        """
        estimate, own = self.estimate.take(cells), self.t_precision.take(cells)
        used, per_df = (self.inverse_se**2 + self.sharpening).take(cells), (1 / self.df)[cells % len(self.df)]
        miss, spread = mean - estimate, variance
        for _ in range(_REFINEMENTS):  # under a flat prior, this settles at the variance of the t
            more = np.maximum(own * (1 - per_df) / (1 + per_df * own * (miss**2 + spread)) - used, 0)
            kept = 1 / (1 + more * variance)
            miss, spread = kept * (mean - estimate), kept * variance
        return estimate + miss, spread


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of each gene's effects b, as ``at_zero + pull @ b - b @ precision @ b / 2``."""

    precision: Floats
    """Genes by fits by fits, with zeros for the fits that did not test the gene."""
    pull: Floats
    at_zero: Floats

    @classmethod
    def of(cls, scores: Scores, correlation: Floats) -> Self:
        masks, which = np.unique(np.packbits(scores.tested, axis=1), axis=0, return_inverse=True)
        tested = np.unpackbits(masks, axis=1, count=len(correlation)).astype(bool)
        seen = np.where(tested[:, :, None] & tested[:, None, :], correlation, np.eye(len(correlation)))
        inverse, log_det = np.linalg.inv(seen)[which.ravel()], np.linalg.slogdet(seen)[1][which.ravel()]
        whitened, scale = np.einsum("jrs,js->jr", inverse, scores.z), scores.inverse_se
        inverse *= scale[:, :, None]
        inverse *= scale[:, None, :]
        np.einsum("jrr->jr", inverse)[:] += scores.sharpening
        pull = whitened * scale + scores.sharpening * scores.estimate
        return cls(inverse, pull, -(log_det + (whitened * scores.z).sum(1)) / 2)


def typical_correlation(scores: Scores) -> Floats:
    """Estimate the correlation of errors from each pair of fits, through a window that hides real effects.

    Normal scores with covariance V, weighted by a Gaussian window of variance h, have covariance (V⁻¹ + I/h)⁻¹.
    So unlike a cut-off, the window can be undone exactly.
    """
    window = np.exp(-(scores.z**2) / (2 * _WINDOW)) * scores.tested
    total = window.T @ window + _PRIOR_GENES  # pairs with few genes in common lean to independence
    cross = (window * scores.z).T @ (window * scores.z) / total / _WINDOW
    own = ((window * scores.z**2).T @ window / _WINDOW + _PRIOR_GENES / (1 + _WINDOW)) / total
    own = np.minimum(own, 0.5)  # what errors as wide as the window would give: any more is real effects
    spread = own * (1 - own.T) + cross**2
    correlation = np.clip(cross / np.sqrt(spread * spread.T), -1, 1)
    np.fill_diagonal(correlation, 1)
    values, vectors = np.linalg.eigh(correlation)
    definite = vectors * np.maximum(values, _LEAST_EIGENVALUE) @ vectors.T
    return definite / np.sqrt(np.outer(np.diag(definite), np.diag(definite)))


def error_correlations(typical: Floats) -> list[Floats]:
    """Return the `typical` correlation, then those of genes that a donor moves in all cell types at once."""
    return [typical, *((1 - share) * typical + share for share in _IN_STEP if len(typical) > 1)]
