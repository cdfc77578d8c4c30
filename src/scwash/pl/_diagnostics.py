"""Checks of a fit: the histogram of p-values, and noise against mean expression."""

from functools import partial

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results._load import StoredFit
from ..stats._calls import THRESHOLD
from . import _style as style
from ._docs import doc
from ._genes import explain_calls, tested
from ._grid import each_fit

_EDGES = np.linspace(0, 1, 21)
_BINS = 20
_FEWEST_GENES = 10  # for a bin's median to be steady


@doc
def pvalues(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = THRESHOLD,
    ax: Axes | None = None,
) -> Axes | Figure:
    """Plot a histogram of the tested genes' p-values, with the calls in colour.

    Genes that do not change spread evenly, and those that do pile up on the left. A slope up to the right, or a hump,
    means that the standard errors are too large.

    Parameters
    ----------
    $fits
    $threshold
    $grid

    $example
    >>> ax = sw.pl.pvalues(adata)
    $close
    """
    return each_fit(adata, key, group, contrast, ax, partial(draw_pvalues, threshold=threshold))


def draw_pvalues(ax: Axes, fit: StoredFit, *, threshold: float) -> Axes:
    table = tested(fit.results(threshold))
    called, rest = (np.histogram(table["pvalue"][table["called"] == side], _EDGES)[0] for side in (True, False))
    bars = partial(ax.bar, _EDGES[:-1], width=_EDGES[1], align="edge", edgecolor="white", linewidth=0.4)
    bars(called, color=style.GREEN, label=f"{called.sum():,} called" if called.any() else None)
    bars(rest, bottom=called, color=style.GREY, label="not called")
    ax.axhline(len(table) / len(rest), label="if none changed", **style.DASHED)
    ax.set_xlim(0, 1)
    explain_calls(ax, fit, table, threshold)
    return style.describe(ax, style.fit_name(fit), "p-value", "genes")


@doc
def variance(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None, ax: Axes | None = None
) -> Axes | Figure:
    """Plot each gene's noise against its mean expression, with the trend.

    The noise is the standard error that the test used, `estimate_se`. A change must be several times as large to be
    found.

    Parameters
    ----------
    $fits
    $grid

    $example
    >>> ax = sw.pl.variance(adata)
    $close
    """
    return each_fit(adata, key, group, contrast, ax, draw_variance)


def draw_variance(ax: Axes, fit: StoredFit) -> Axes:
    table = tested(fit.table)[["mean_expression", "estimate_se"]].dropna()
    table = table[table["estimate_se"].between(0, np.inf, inclusive="neither")].sort_values("mean_expression")
    if table.empty:
        return style.blank(ax, style.fit_name(fit), "The fit has no mean expression.")
    mean, error = table.to_numpy().T
    bins = table.groupby(np.digitize(mean, np.linspace(mean[0], mean[-1], _BINS, endpoint=False)))
    trend = bins.median()[bins.size() >= _FEWEST_GENES]
    style.points(ax, mean, error, style.BLUE, "a gene", size=5)
    ax.plot(*trend.to_numpy().T, color=style.RED, label="trend (median)")
    style.plain_log(ax.yaxis)
    style.top_legend(ax)
    noise = f"noise: standard error\nof the {style.effect_name(fit)}"
    return style.describe(ax, style.fit_name(fit), f"mean {style.expression_name(fit)}", noise)
