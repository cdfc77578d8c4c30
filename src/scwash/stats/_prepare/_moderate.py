"""Shrink gene variances towards a common value or a trend (Smyth 2004)."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from .._types import Floats
from ._rotate import Contrast

_MAX_PRIOR_DF = 1e4
_GENES_PER_KNOT = 10


class Errors(NamedTuple):
    """A contrast's standard error in each gene, and the degrees of freedom that each is worth."""

    se: Floats
    df: float


class Variances(NamedTuple):
    """Gene variances, and the degrees of freedom that each is worth."""

    values: Floats
    df: float

    def errors(self, contrast: Contrast) -> Errors:
        return Errors(np.sqrt(self.values) / contrast.r22, self.df)


def moderate(variances: Floats, df: float, trend: Floats | None = None) -> Variances:
    """Match the mean and variance of the log variances to a scaled F, and return the posterior scales.

    The mean follows a natural cubic spline in `trend`, if given. Variances of zero are left out of the match.
    """
    usable = variances > 0
    logs = np.log(np.maximum(variances[usable], 1e-5 * np.median(variances[usable]))) - _log_chi_mean(df)
    if trend is None or len(logs) < _GENES_PER_KNOT:
        centre, terms = np.full(len(variances), logs.mean()), 1
    else:
        basis = _natural_spline(trend, trend[usable])
        coefficients, _, rank, _ = np.linalg.lstsq(basis[usable], logs, rcond=1e-8)
        centre, terms = basis @ coefficients, int(rank)
    spread = ((logs - centre[usable]) ** 2).sum() / max(len(logs) - terms, 1)
    prior_df = _prior_df(spread - _trigamma(df / 2))
    prior = np.exp(centre + _log_chi_mean(prior_df))
    return Variances((prior_df * prior + df * variances) / (prior_df + df), df + prior_df)


def _log_chi_mean(df: float) -> float:
    """Return the mean of log(χ²/df)."""
    return special.digamma(df / 2) - math.log(df / 2)


def _trigamma(x: float) -> float:
    return special.zeta(2, x)


def _prior_df(excess: float) -> float:
    """Invert ``trigamma(df/2) = excess``."""
    if excess <= _trigamma(_MAX_PRIOR_DF / 2):
        return _MAX_PRIOR_DF
    return scipy.optimize.brentq(lambda df: _trigamma(df / 2) - excess, 1e-4, _MAX_PRIOR_DF)


def _natural_spline(x: Floats, seen: Floats) -> Floats:
    """Return a basis with up to four knots at quantiles of `seen`, held flat outside them."""
    low, high = seen.min(), seen.max()
    if high == low:
        return np.ones((len(x), 1))
    count = min(max(len(seen) // _GENES_PER_KNOT, 2), 4)
    knots = np.unique(np.quantile((seen - low) / (high - low), np.linspace(0, 1, count)))
    x = np.clip((x - low) / (high - low), 0, 1)
    past = np.maximum(x[:, None] - knots[:-1], 0)
    cubics = past * past * past / (1 - knots[:-1])
    return np.column_stack([np.ones(len(x)), x, cubics[:, :-1] - cubics[:, -1:]])
