"""Intervals for the effects of a finished fit."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy import special

from ..._messages import InputError
from .._constants import UNRESOLVED
from .._results import Account, Prior, Shrinkage
from .._types import Bools, Floats
from ._noise import Noise
from ._posterior import quantile
from ._priors import on_grid
from ._rebuild import posteriors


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
    accounts = result._accounts or (() if result.prior is None else (Account.of(result),))
    df = result.df if result._own_df is None else result._own_df
    return interval_of(result.effect, result.effect_sd, result.lfsr, accounts, df, level)


def interval_of(
    effect: Floats, sd: Floats, lfsr: Floats, accounts: Sequence[Account], df: float | Floats, level: float
) -> tuple[Floats, Floats]:
    """Do the work of :func:`interval` on the columns of a fit, which has no `accounts` if it was not shrunk."""
    check_level(level)
    tail = (1 - level) / 2
    if not accounts:
        half = -sd * (special.stdtrit(df, tail) if isinstance(df, np.ndarray) else Noise(df).quantile(tail))
        return effect - half, effect + half
    # A prior that is the point mass alone leaves no spread in any posterior, yet it makes no effect known.
    spreads = any(each.prior.weights[1:].any() for each in accounts)
    at = (sd > 0) if spreads else (accounts[0].se > 0) & ~np.isnan(effect)
    ends = credible_interval(accounts, at, level)
    # On the paper's grid the point mass hides next to nothing, so its intervals stand unless they are one point.
    wide = at & ((ends[0] == ends[1]) | (accounts[0].prior.unresolved > 0))
    blurred = credible_interval([each._replace(prior=_blurred(each.prior)) for each in accounts], wide, level)
    zero = np.where(lfsr > tail, 0, np.nan)  # which doubt alone is not to exclude, as it adds no calls
    lower, upper = np.fmin.reduce([ends[0], blurred[0], zero]), np.fmax.reduce([ends[1], blurred[1], zero])
    return np.where(at, lower, effect), np.where(at, upper, effect)  # exact, control and untested genes have no width


def credible_interval(accounts: Sequence[Account], wanted: Bools, level: float) -> Floats:
    """Return the ends of the `wanted` genes' equal-tailed intervals. One that falls on the point mass is exactly 0."""
    ends = np.full((2, len(wanted)), np.nan)
    for batch in posteriors(accounts, wanted):
        ends[:, batch.genes] = [quantile(batch, (1 - level) / 2, side) for side in (-1.0, 1.0)]
    return ends


def check_level(level: object) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"An interval's level must lie between 0 and 1, such as 0.95; got {level!r}.")


def _blurred(prior: Prior) -> Prior:
    """Spread the point mass over the effects that are too small to resolve."""
    unresolved = prior.unresolved or UNRESOLVED * float(np.abs(prior.scales[1:]).min())
    narrow = on_grid(prior.family, [unresolved], Noise(prior.df)).scales
    shares = np.append(0, np.full(len(narrow) - 1, prior.weights[0] / (len(narrow) - 1)))
    return replace(prior, scales=np.append(narrow, prior.scales[1:]), weights=np.append(shares, prior.weights[1:]))
