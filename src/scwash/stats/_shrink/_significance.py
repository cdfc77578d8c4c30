"""The last step of the classical methods: from estimates and standard errors to error rates."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np
import scipy
from scipy import special

from ..._messages import InputError, arg
from .._options import Options
from .._results import Shrinkage
from .._types import Fdr, Floats
from ._fit import Estimates, shrink
from ._noise import Noise
from ._posterior import running_mean

_LAMBDAS = np.arange(1, 20) / 20
_DENSITY_POINTS = 512


def check_fdr(fdr: Fdr) -> None:
    if fdr not in get_args(Fdr):
        raise InputError(f"{arg('fdr')} must be one of {get_args(Fdr)}; got {fdr!r}.")


def significance(
    estimate: Floats, se: Floats, stat: Floats, df: float, fdr: Fdr, options: Options, own_df: Floats | None = None
) -> Shrinkage:
    """Shrink with ASH, or leave the estimates as they are and correct the p-values of `stat`."""
    check_fdr(fdr)
    pvalue = Noise(df).pvalue(stat, own_df)
    if fdr == "ash":
        shrunk = shrink(Estimates.plain(estimate, se, df, own_df), options, (1, 1), np.random.default_rng(0))
        return replace(shrunk, estimate=estimate, estimate_se=se, stat=stat, pvalue=pvalue, df=df, _own_df=own_df)

    pi0 = storey_pi0(pvalue) if fdr == "qvalue" else 1.0
    lfdr = local_fdr(pvalue, pi0)
    lfsr = lfdr + (1 - lfdr) * pvalue / 2  # a real effect has the other sign with probability p/2 under a flat prior
    return Shrinkage(
        effect=estimate,
        effect_sd=se,
        lfsr=lfsr,
        lfdr=lfdr,
        svalue=running_mean(lfsr),
        qvalue=pi0 * benjamini_hochberg(pvalue),
        estimate=estimate,
        estimate_se=se,
        stat=stat,
        pvalue=pvalue,
        prior=None,
        pi0=pi0,
        df=df,
        z=np.empty(0),
        options=options,
        _own_df=own_df,
    )


def benjamini_hochberg(pvalue: Floats) -> Floats:
    """Adjust p-values for the false discovery rate. Those that are NaN stay so, and do not count."""
    order = np.argsort(pvalue)[::-1][np.isnan(pvalue).sum() :]
    result = np.full(len(pvalue), np.nan)
    result[order] = np.minimum.accumulate(pvalue[order] * len(order) / np.arange(len(order), 0, -1))
    return result


def storey_pi0(pvalue: Floats) -> float:
    """Smooth π₀(λ) with a cubic spline of 3 degrees of freedom, and read it at the last λ (Storey and Tibshirani)."""
    above = len(pvalue) - np.searchsorted(np.sort(pvalue), _LAMBDAS)
    raw = above / len(pvalue) / (1 - _LAMBDAS)
    # On evenly spaced knots, the roughness of a natural spline is a quadratic form in its second differences.
    size = len(_LAMBDAS)
    differences = np.diff(np.eye(size), 2, axis=0)
    overlap = (4 * np.eye(size - 2) + np.eye(size - 2, k=1) + np.eye(size - 2, k=-1)) / 6
    roughness, modes = np.linalg.eigh(differences.T @ np.linalg.solve(overlap, differences))
    stiffness = scipy.optimize.brentq(lambda penalty: (1 / (1 + penalty * roughness)).sum() - 3, 1, 1e6)
    smooth = modes @ (modes.T @ raw / (1 + stiffness * roughness))
    # With no large p-values the estimate is zero or less, which would call every gene whatever its p-value.
    return float(np.clip(smooth[-1], 1 / math.sqrt(len(pvalue)), 1))


def local_fdr(pvalue: Floats, pi0: float) -> Floats:
    """Divide the null density by a kernel estimate on the probit scale, and make the result rise with p."""
    x = special.ndtri(np.clip(pvalue, 1e-8, 1 - 1e-8))
    spread = min(x.std(ddof=1), np.ptp(np.quantile(x, [0.25, 0.75])) / 1.34) or x.std(ddof=1)
    bandwidth = max(1.5 * 0.9 * spread * len(x) ** -0.2, 0.01)
    grid, step = np.linspace(x.min() - 3 * bandwidth, x.max() + 3 * bandwidth, _DENSITY_POINTS, retstep=True)
    cell, share = np.divmod((x - grid[0]) / step, 1)
    left = cell.astype(int)
    counts = np.bincount(left, 1 - share, _DENSITY_POINTS) + np.bincount(left + 1, share, _DENSITY_POINTS)
    density = scipy.ndimage.gaussian_filter1d(counts, bandwidth / step, mode="constant") / (len(x) * step)
    rate = np.minimum(pi0 * np.exp(Noise(math.inf).log_pdf(x)) / np.interp(x, grid, density), 1)
    order = np.argsort(pvalue)
    rate[order] = np.maximum.accumulate(rate[order])
    return rate
