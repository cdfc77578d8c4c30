"""Intervals for the effects of a finished fit."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from ..._messages import InputError
from .._results import Prior, Shrinkage
from .._types import Floats
from ._noise import Noise
from ._posterior import credible_interval
from ._priors import on_grid


def interval(result: Shrinkage, level: float = 0.95) -> tuple[Floats, Floats]:
    """Return the lower and upper ends of each effect's equal-tailed credible interval.

    The point mass also stands for effects too small for the prior's grid, so the interval is widened to hold whether
    those are zero or merely small. Where effects were not shrunk (``fdr="bh"`` or ``"qvalue"``), it is the
    confidence interval.

    Parameters
    ----------
    result
        What one of the methods returned.
    level
        The probability inside the interval.

    Examples
    --------
    >>> import numpy as np, scwash as sw
    >>> estimate = np.r_[8.0, np.zeros(19)]
    >>> lower, upper = sw.stats.interval(sw.stats.ash(estimate, np.ones(20)))
    >>> bool(5 < lower[0] < 8 < upper[0] < 10)
    True
    """
    columns = result.estimate, result.estimate_se, result.effect, result.effect_sd
    return interval_of(*columns, prior=result.prior, xi=result.xi, df=result.df, level=level)


def interval_of(
    estimate: Floats, se: Floats, effect: Floats, sd: Floats, *, prior: Prior | None, xi: float, df: float, level: float
) -> tuple[Floats, Floats]:
    """Do the work of :func:`interval` on the columns of a fit."""
    check_level(level)
    if prior is None:
        half = -Noise(df).quantile((1 - level) / 2) * sd
        return effect - half, effect + half
    lower, upper = effect.copy(), effect.copy()  # right for exact, control and untested genes
    # A prior that is the point mass alone leaves no spread in any posterior, yet it makes no effect known.
    at = (sd > 0) if prior.weights[1:].any() else (se > 0) & ~np.isnan(effect)
    r, s, reach = on_prior_scale(estimate[at], se[at], prior, xi)
    ends = np.array(credible_interval(r, s, prior, level))
    # On the paper's grid the point mass hides next to nothing, so its intervals stand unless they are one point.
    wide = (ends[0] == ends[1]) | (prior.unresolved > 0)
    both = np.vstack([ends[:, wide], credible_interval(r[wide], s[wide], _blurred(prior), level)])
    ends[:, wide] = both.min(0), both.max(0)
    lower[at], upper[at] = ends * reach
    return lower, upper


def check_level(level: object) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"An interval's level must lie between 0 and 1, such as 0.95; got {level!r}.")


def _blurred(prior: Prior) -> Prior:
    """Spread the point mass over the effects that are too small to resolve."""
    unresolved = prior.unresolved or np.abs(prior.scales[1:]).min() / 2
    narrow = on_grid(prior.family, [unresolved], Noise(prior.df)).scales
    shares = np.append(0, np.full(len(narrow) - 1, prior.weights[0] / (len(narrow) - 1)))
    return replace(prior, scales=np.append(narrow, prior.scales[1:]), weights=np.append(shares, prior.weights[1:]))


def on_prior_scale(estimate: Floats, se: Floats, prior: Prior, xi: float) -> tuple[Floats, Floats, Floats]:
    """Return the estimates and errors over their scaling of the prior, and that scaling.

    An infinite error becomes one so much wider than the prior that the posterior is the prior.
    """
    blind = np.isinf(se)
    reach = np.where(blind, 1, se / math.sqrt(xi)) ** prior.gamma
    wide = 1e7 * np.abs(prior.scales).max()
    return np.where(blind, 0, estimate) / reach, np.where(blind, wide, se) / reach, reach
