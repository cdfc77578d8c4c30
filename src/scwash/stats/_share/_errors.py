"""The errors of a gene's estimates: made normal, and correlated across fits."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from .._shrink._noise import Noise
from .._types import Bools, Floats, Indices
from ._linalg import diagonals, dot, quadratic_and_log_det

_WINDOW = 2.0
"""The variance of the Gaussian window that picks out statistics without an effect. At |z| = 3 it is down to a tenth."""
_FULL_WINDOW = 0.9  # the most variance that a pair may show through it, as a share of its own
_PRIOR_GENES = 10
_WIDEST_NOISE = 1.2
"""The most variance that scores have by error alone: in studies with no effects, their SD is within a tenth of 1."""
_LEAST_T = 0.05  # nearer zero, the stand-in no longer changes
_REFINEMENTS = 4
_LEAST_EIGENVALUE = 0.05
"""No combination of errors is taken to vanish, even among contrasts that sum to zero."""
_IN_STEP = (0.5, 0.9)
"""The shares of a gene's error that may be common to all fits, on top of the typical correlation."""
_WIDER = 3.0
"""How many times the variance of such a gene may be understated. With no limit, it would explain any effect away."""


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

    def of_fit(self, fit: int) -> Self:
        return type(self)(*(getattr(self, each.name)[..., [fit]] for each in fields(self)))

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


class Errors(NamedTuple):
    """The joint distribution of a gene's scores where it has no effect."""

    correlation: Floats
    understated: float = 0.0
    """The share of genes whose errors are wider than stated, in all fits at once."""

    def log_density(self, scores: Scores) -> Floats:
        """Return each gene's log density, but for the normal's constant."""
        squares, log_det = quadratic_and_log_det(_among(self.correlation, scores.tested), scores.z)
        wide = squares / _WIDER + scores.tested.sum(1) * math.log(_WIDER)
        with np.errstate(divide="ignore"):
            usual, rare = np.log([1 - self.understated, self.understated])
        return np.logaddexp(usual - squares / 2, rare - wide / 2) - log_det / 2


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of each gene's effects b over that of none, as ``pull @ b - b @ precision @ b / 2``."""

    precision: Floats
    """Genes by fits by fits, with zeros for the fits that did not test the gene."""
    pull: Floats

    @classmethod
    def of(cls, scores: Scores, correlation: Floats) -> Self:
        packed = np.ascontiguousarray(np.packbits(scores.tested, axis=1))
        _, first, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
        precision = np.linalg.inv(_among(correlation, scores.tested[first]))[which]
        precision *= scores.inverse_se[:, :, None]
        precision *= scores.inverse_se[:, None, :]
        diagonals(precision)[:] += scores.sharpening
        return cls(precision, dot(precision, scores.estimate[:, None, :]))


def _among(correlation: Floats, tested: Bools) -> Floats:
    """Return `correlation` for each gene, with the fits that did not test it made independent of the rest."""
    return np.where(tested[:, :, None] & tested[:, None, :], correlation, np.eye(len(correlation)))


class Known(NamedTuple):
    """What is known of the errors before their scores are seen. Each is fits by fits."""

    design: Floats
    """Their correlation if every sample's noise is its own."""
    credible: Floats | float = 1.0
    """How far the scores can show more than that. At 0, all that they have in common beyond it is real."""
    in_step: Floats | float = 1.0
    """The correlation that a donor could bring about, by moving a gene in all its samples."""


def kinds_of_error(typical: Floats, known: Known, df: Floats) -> list[Errors]:
    """Return the errors of genes with an effect, and then the further kinds that genes without one may have.

    A large score comes in part from a variance that was underestimated in that fit alone. So the first kind is less
    correlated than the `typical` one: else the other fits would explain a fit's noise away, and leave a false effect.

    Some genes have nothing but counting noise, or stray in one fit, and their errors are independent. Others a donor
    moves in all cell types at once, as alleles do. The same few donors set their variance in every type, so it is now
    and then understated in all.
    """
    if len(typical) == 1:
        return [Errors(typical)]
    # Of the variance of a t with ν degrees of freedom, a share 2/ν comes from having estimated its scale.
    doubt = min(2 / float(np.median(df)), 0.5)
    tails = (1 - doubt) * typical + doubt * _definite(known.design)
    in_step = [Errors(_definite((1 - share) * typical + share * known.in_step), doubt) for share in _IN_STEP]
    return [Errors(tails), Errors(typical), Errors(np.eye(len(typical)), doubt), *in_step]


def typical_correlation(scores: Scores, known: Known) -> Floats:
    """Estimate the correlation of errors, pair by pair, as the design's and what the scores show beyond that.

    Many small, shared effects look like correlated errors, except that they also make the scores spread more than
    errors could. As much covariance as that excess could bring is taken off. What is left is set against the whole
    variance, so it fades where effects drown the errors.
    """
    variance, covariance = _windowed_moments(scores)
    noise = np.minimum(variance, _WIDEST_NOISE)
    beyond = covariance - known.design * np.sqrt(noise * noise.T)
    size = np.maximum(np.abs(beyond) - np.sqrt((variance - noise) * (variance - noise).T), 0)
    return _definite(known.design + known.credible * np.sign(beyond) * size / np.sqrt(variance * variance.T))


def _definite(pairwise: Floats) -> Floats:
    """Make a correlation matrix of the entries off the diagonal."""
    values, vectors = np.linalg.eigh(np.where(np.eye(len(pairwise)), 1, pairwise))
    definite = vectors * np.maximum(values, _LEAST_EIGENVALUE) @ vectors.T
    return definite / np.sqrt(np.outer(np.diag(definite), np.diag(definite)))


def _windowed_moments(scores: Scores) -> tuple[Floats, Floats]:
    """For each pair of fits, estimate the first's variance and their covariance, through a window that hides effects.

    Normal scores with covariance V, weighted by a Gaussian window of variance h, have covariance (V⁻¹ + I/h)⁻¹.
    So unlike a cut-off, the window can be undone exactly.
    """
    z = scores.z / math.sqrt(_WINDOW)
    window = np.exp(-(z**2) / 2) * scores.tested
    total = window.T @ window + _PRIOR_GENES  # pairs with few genes in common lean to independence
    own = ((window * z**2).T @ window + _PRIOR_GENES / (1 + _WINDOW)) / total
    cross = (window * z).T @ (window * z) / total
    np.fill_diagonal(cross, 0)
    # Scores that fill the window evenly would have an infinite variance.
    widest = (own + own.T) / 2 + np.hypot((own - own.T) / 2, cross)
    own, cross = (moment * np.minimum(_FULL_WINDOW / widest, 1) for moment in (own, cross))
    undone = _WINDOW / ((1 - own) * (1 - own.T) - cross**2)
    return (own * (1 - own.T) + cross**2) * undone, cross * undone
