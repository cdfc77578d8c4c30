"""Shrink gene variances towards a common value or a trend (Smyth 2004)."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy import special

from .._constants import GENES_PER_KNOT, KNOTS, LEAST_DF, LEAST_VARIANCE, MAX_PRIOR_DF
from .._numerics._arrays import gather
from .._types import Bools, Floats
from ._rotate import Contrast


class Errors(NamedTuple):
    """A contrast's standard error in each gene, and the degrees of freedom that each is worth."""

    se: Floats
    df: float
    own_df: Floats | None = None
    """Where values are missing, each gene's own. `df` is then that of a gene with no gaps."""

    def of(self, genes: Bools | None) -> "Errors":
        return Errors(gather(self.se, genes), self.df, None if self.own_df is None else gather(self.own_df, genes))


class Variances(NamedTuple):
    """Gene variances, and the degrees of freedom that each is worth."""

    values: Floats
    df: float
    lost: Floats | None = None
    """How many of those each gene lacks, where values are missing."""

    def errors(self, contrast: Contrast) -> Errors:
        own_df = None if self.lost is None else np.maximum(self.df - self.lost, min(self.df, 1))
        return Errors(contrast.se(self.values), self.df, own_df)


def moderate(variances: Floats, df: float, trend: Floats | None = None, kept: Floats | None = None) -> Variances:
    """Match the mean and variance of the log variances to a scaled F, and return the posterior scales.

    The mean follows a natural cubic spline in `trend`, if given. Variances of zero are left out of the match.
    With gaps, `variances` are sums of squares over `df`, of which each gene has `kept` only a share.
    """
    usable, own, matched, raw = variances > 0, np.asarray(df), np.asarray(df), variances
    if kept is not None:
        own, raw = df * kept, variances / np.maximum(kept, LEAST_DF / df)
        usable &= own >= np.minimum(LEAST_DF, own[usable].max())
        matched = own[usable]
    logs = np.log(np.maximum(raw[usable], LEAST_VARIANCE * np.median(raw[usable]))) - _log_chi_mean(matched)
    if trend is None or len(logs) < GENES_PER_KNOT:
        centre, terms = np.full(len(variances), logs.mean()), 1
    else:
        basis = _natural_spline(trend, trend[usable])
        coefficients, _, rank, _ = np.linalg.lstsq(basis[usable], logs, rcond=1e-8)
        centre, terms = basis @ coefficients, int(rank)
    spread = ((logs - centre[usable]) ** 2).sum() / max(len(logs) - terms, 1)
    prior_df = _prior_df(spread - np.mean(_trigamma(matched / 2)))
    prior = np.exp(centre + _log_chi_mean(prior_df))
    lost = None if kept is None else df - own
    return Variances((prior_df * prior + df * variances) / (prior_df + own), df + prior_df, lost)


def _log_chi_mean(df: Any) -> Any:
    """Return the mean of log(χ²/df)."""
    return special.digamma(df / 2) - (np.log(df / 2) if np.ndim(df) else math.log(df / 2))


def _trigamma(x: Any) -> Any:
    return special.zeta(2, x)


def _prior_df(excess: float) -> float:
    """Invert ``trigamma(df/2) = excess``."""
    if excess <= _trigamma(MAX_PRIOR_DF / 2):
        return MAX_PRIOR_DF
    return scipy.optimize.brentq(lambda df: _trigamma(df / 2) - excess, 1e-4, MAX_PRIOR_DF)


def _natural_spline(x: Floats, seen: Floats) -> Floats:
    """Return a basis with knots at quantiles of `seen`, held flat outside them."""
    low, high = seen.min(), seen.max()
    if high == low:
        return np.ones((len(x), 1))
    count = min(max(len(seen) // GENES_PER_KNOT, 2), KNOTS)
    knots = np.unique(np.quantile((seen - low) / (high - low), np.linspace(0, 1, count)))
    x = np.clip((x - low) / (high - low), 0, 1)
    past = np.maximum(x[:, None] - knots[:-1], 0)
    cubics = past * past * past / (1 - knots[:-1])
    return np.column_stack([np.ones(len(x)), x, cubics[:, :-1] - cubics[:, -1:]])
