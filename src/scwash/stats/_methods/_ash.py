"""Adaptive shrinkage of estimates and standard errors from any source."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._messages import InputError, warn
from .._defaults import default_options
from .._docs import doc
from .._numerics._arrays import scatter
from .._options import Options
from .._prepare._study import checked_controls, require_genes
from .._results import Shrinkage
from .._shrink._fit import MIN_CONTROLS, Estimates, shrink, xi_limits
from .._shrink._posterior import running_mean, summarise
from .._shrink._rebuild import on_prior_scale
from .._types import Bools, Floats, Seed

_WIDEST_RATIO = 1e30


@doc
def ash(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    alpha: ArrayLike | None = None,
    controls: ArrayLike | None = None,
    options: Options | None = None,
    rng: Seed = 0,
) -> Shrinkage:
    r"""Shrink estimates towards zero under a prior learnt from them all (Stephens 2017).

    The model is :math:`\hat\beta_j = \beta_j + s_j \varepsilon_j` with :math:`\beta_j \sim g`, unimodal at zero.
    Given loadings, this is MOUTHWASH's second step: z, ξ and the shift are fitted too, as the options say.
    ``xi="bounded"`` then means at least 1, since the error in the loadings is unknown.

    Parameters
    ----------
    estimate
        One estimate for each gene. Missing ones are left untested.
    se
        Their standard errors. Zero means exact, infinite uninformative, and missing untested.
    alpha
        Loadings, genes by factors.
    $controls
    options
        The settings. Default: ``Options(resolution=0)``, the usual grid of ASH. The likelihood is
        normal unless `df` is among them.
    $rng

    Returns
    -------
    Shrunken effects and error rates, NaN for untested genes.

    Examples
    --------
    >>> import numpy as np, scwash as sw
    >>> rng = np.random.default_rng(0)
    >>> estimate = rng.normal(size=1000) + np.r_[np.full(50, 6.0), np.zeros(950)]
    >>> result = sw.stats.ash(estimate, np.ones(1000))
    >>> bool((result.qvalue[:50] < 0.05).all())
    True
    """
    options = options or default_options("ash")
    estimates, errors, loadings = _checked(estimate, se, alpha)
    known = np.isfinite(estimates) & ~np.isnan(errors) & np.isfinite(loadings).all(1)
    used = known & (errors > 0) & np.isfinite(errors)
    require_genes(int(used.sum()))
    mask = checked_controls(controls, len(errors), 0)
    _check_range(estimates[used], errors[used])
    data = Estimates(
        estimate=estimates[used],
        se=errors[used],
        df=math.inf,
        alpha=loadings[used],
        controls=checked_controls(None if controls is None else mask[used], int(used.sum()), MIN_CONTROLS),
        shift=options.shift and alpha is not None,
    )
    xi = (1.0, 1.0) if alpha is None else xi_limits(options, 1)
    result = shrink(data, options, xi, np.random.default_rng(rng))
    for note in result.notes:
        warn(note)
    adjusted = estimates[known] - loadings[known] @ result.z - result.shift
    return _with_extremes(result, scatter(adjusted, known), errors, used, mask)._guarded()


def _with_extremes(result: Shrinkage, estimate: Floats, se: Floats, used: Bools, controls: Bools) -> Shrinkage:
    """Extend `result` to the genes that took no part: the exact, the uninformative and the untested."""
    assert result.prior is not None
    effect, sd, lfsr, lfdr, scaled_se, stat, pvalue = (
        scatter(getattr(result, name), used)
        for name in ("effect", "effect_sd", "lfsr", "lfdr", "estimate_se", "stat", "pvalue")
    )
    exact, blind = ~np.isnan(estimate) & (se == 0), ~np.isnan(estimate) & np.isinf(se)
    scaled_se[exact | blind] = se[exact | blind]
    effect[exact], sd[exact] = estimate[exact], 0
    lfsr[exact] = lfdr[exact] = pvalue[exact] = estimate[exact] == 0
    stat[exact] = np.where(estimate[exact] == 0, 0, np.copysign(np.inf, estimate[exact]))
    r, s, _ = on_prior_scale(estimate[blind], se[blind], result.prior, result.xi)
    effect[blind], sd[blind], lfdr[blind], lfsr[blind] = summarise(r, s, result.prior)
    stat[blind], pvalue[blind] = 0, 1

    known = used | exact | blind
    effect[controls & known] = sd[controls & known] = 0
    lfsr[controls & known] = lfdr[controls & known] = 1
    return replace(
        result,
        effect=effect,
        effect_sd=sd,
        lfsr=lfsr,
        lfdr=lfdr,
        svalue=running_mean(lfsr),
        qvalue=running_mean(lfdr),
        estimate=estimate,
        estimate_se=scaled_se,
        stat=stat,
        pvalue=pvalue,
    )


def _checked(estimate: ArrayLike, se: ArrayLike, alpha: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    estimates, errors = np.asarray(estimate, float), np.asarray(se, float)
    if estimates.ndim != 1 or estimates.shape != errors.shape:
        raise InputError(
            f"`estimate` and `se` must be vectors of one length; got {estimates.shape} and {errors.shape}."
        )
    if (errors < 0).any():
        raise InputError(f"Standard errors cannot be negative, and {(errors < 0).sum()} are. Are the columns swapped?")
    loadings = np.empty((len(errors), 0)) if alpha is None else np.asarray(alpha, float)
    if loadings.ndim != 2 or len(loadings) != len(errors) or 2 * loadings.shape[1] > len(errors):
        raise InputError(
            f"`alpha` must be {len(errors)} genes by at most {len(errors) // 2} factors; got shape {loadings.shape}."
        )
    return estimates, errors, loadings


def _check_range(estimate: Floats, se: Floats) -> None:
    largest = max(np.abs(estimate).max(), se.max())
    if largest / _WIDEST_RATIO > se.min() or not 1e-100 < largest < 1e100:
        raise InputError(
            f"Standard errors from {se.min():.3g} and values up to {largest:.3g} are beyond floating point. "
            "Rescale them, and give exact estimates a standard error of 0 and uninformative ones of infinity."
        )
