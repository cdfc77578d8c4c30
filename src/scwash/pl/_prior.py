"""The fitted distribution of true effects."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData
from scipy import special

from .._results._load import StoredFit
from .._results._select import one_fit
from ..stats._results import Prior
from ..stats._types import Floats
from ._docs import doc
from ._style import BLUE, INK, RED, blank, describe, effect_name, fit_name, panel, plain_log, top_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    Examples
    --------
    $fitted
    >>> ax = sw.pl.prior(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    fitted, ax = fit.prior, panel(ax)
    if fitted is None:
        return blank(ax, fit_name(fit), "The effects were not shrunk, so there is no prior.")
    widths = np.abs(fitted.scales[(fitted.scales != 0) & (fitted.weights > 1e-8)])
    if not len(widths):
        return blank(ax, fit_name(fit), "The prior puts every effect at zero: the data show no sign of a change.")

    units = _units(fit, fitted)
    sizes = np.geomspace(widths.min() * np.median(units) / 30, widths.max() * units.max() * 3, 300)
    percent, signs = (
        100 * np.mean([_beyond(fitted, sizes / unit) for unit in units], axis=0),
        np.sign(fitted.scales[1:]),
    )
    ax.plot(sizes, percent.sum(1), color=INK, label="up or down")
    if fitted.family == "halfuniform":
        ax.plot(sizes, percent @ (signs < 0), color=BLUE, linestyle="--", label="down")
        ax.plot(sizes, percent @ (signs > 0), color=RED, linestyle="-.", label="up")
    plain_log(ax.xaxis)
    ax.set_ylim(bottom=0)
    top_legend(ax)
    return describe(ax, fit_name(fit), f"size of the true {effect_name(fit)}", "% of genes with a larger one")


def _units(fit: StoredFit, fitted: Prior) -> Floats:
    """Return what the prior is multiplied by in a spread of genes, as it may widen with the standard error."""
    errors = fit.table["estimate_se"].to_numpy() / np.sqrt(fit.info["xi"])
    errors = errors[np.isfinite(errors) & (errors > 0)]
    if not fitted.gamma or not len(errors):
        return np.ones(1)
    return np.quantile(errors, (np.arange(200) + 0.5) / 200) ** fitted.gamma


def _beyond(fitted: Prior, sizes: Floats) -> Floats:
    """Return the mass further from zero than each size, for each component but the point mass."""
    reach = sizes[:, None] / np.abs(fitted.scales[1:])
    return fitted.weights[1:] * (2 * special.ndtr(-reach) if fitted.family == "normal" else np.maximum(1 - reach, 0))
