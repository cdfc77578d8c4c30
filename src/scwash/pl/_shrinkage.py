"""The fitted distribution of true effects, and what it and the adjustment do to the estimates."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from scipy import special

from .._results._select import one_fit
from ..stats._results import Account, Prior
from ..stats._types import Floats
from . import _style as style
from ._docs import doc
from ._genes import tested


@doc
def shrinkage(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None, ax: Axes | None = None
) -> Axes:
    """Plot the adjusted and the shrunken estimates against the raw ones.

    The hidden factors move `estimate` off the diagonal, and the prior then pulls `effect` towards zero.

    Parameters
    ----------
    $fit
    $ax

    $example
    >>> ax = sw.pl.shrinkage(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    table = tested(fit.table)
    ax = style.panel(ax)
    style.points(ax, table["estimate_ols"], table["estimate"], style.ORANGE, "adjusted", size=14)
    if fit.shrunk:
        style.points(ax, table["estimate_ols"], table["effect"], style.BLUE, "adjusted and shrunk", size=6)
    style.guide(ax, (0, 0), 1, "unmoved")
    style.top_legend(ax)
    return style.describe(ax, style.fit_name(fit), f"unadjusted {style.effect_name(fit)}", style.effect_name(fit))


@doc
def prior(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None, ax: Axes | None = None
) -> Axes:
    """Plot the fitted prior, as the share of genes whose true effect exceeds each size.

    The curve starts from the share of genes with any effect. A prior that need not be symmetric also gets a curve for
    each sign.

    Parameters
    ----------
    $fit
    $ax

    $example
    >>> ax = sw.pl.prior(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    accounts, ax = fit.accounts, style.panel(ax)
    if not accounts:
        return style.blank(ax, style.fit_name(fit), "The effects were not shrunk, so there is no prior.")
    scaled = [(each, _units(each)) for each in accounts if len(_widths(each.prior))]
    if not scaled:
        return style.blank(
            ax, style.fit_name(fit), "The prior puts every effect at zero: the data show no sign of a change."
        )

    smallest = min(_widths(each.prior).min() * np.median(units) for each, units in scaled)
    largest = max(_widths(each.prior).max() * units.max() for each, units in scaled)
    sizes = np.geomspace(smallest / 30, largest * 3, 300)
    shares = [each.weight * np.mean([_beyond(each.prior, sizes / u) for u in units], axis=0) for each, units in scaled]
    percent, signs = 100 * np.hstack(shares), np.sign(np.concatenate([each.prior.scales[1:] for each, _ in scaled]))
    ax.plot(sizes, percent.sum(1), color=style.INK, label="up or down")
    if accounts[0].prior.family == "halfuniform":
        ax.plot(sizes, percent @ (signs < 0), color=style.BLUE, linestyle="--", label="down")
        ax.plot(sizes, percent @ (signs > 0), color=style.RED, linestyle="-.", label="up")
    style.plain_log(ax.xaxis)
    ax.set_ylim(bottom=0)
    style.top_legend(ax)
    return style.describe(
        ax, style.fit_name(fit), f"size of the true {style.effect_name(fit)}", "% of genes with a larger one"
    )


def _widths(fitted: Prior) -> Floats:
    return np.abs(fitted.scales[(fitted.scales != 0) & (fitted.weights > 1e-8)])


def _units(account: Account) -> Floats:
    """Return what the prior is multiplied by in a spread of genes, as it may widen with the standard error."""
    errors = account.se[np.isfinite(account.se) & (account.se > 0)] / np.sqrt(account.xi)
    if not account.prior.gamma or not len(errors):
        return np.ones(1)
    return np.quantile(errors, (np.arange(200) + 0.5) / 200) ** account.prior.gamma


def _beyond(fitted: Prior, sizes: Floats) -> Floats:
    """Return the mass further from zero than each size, for each component but the point mass."""
    reach = sizes[:, None] / np.abs(fitted.scales[1:])
    return fitted.weights[1:] * (2 * special.ndtr(-reach) if fitted.family == "normal" else np.maximum(1 - reach, 0))
