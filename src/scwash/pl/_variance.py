"""Noise against mean expression."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results._load import StoredFit
from ._docs import doc
from ._genes import tested
from ._grid import each_fit
from ._style import BLUE, RED, blank, describe, effect_name, expression_name, fit_name, plain_log, points, top_legend

_BINS = 20
_FEWEST_GENES = 10  # for a bin's median to be steady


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
        return blank(ax, fit_name(fit), "The fit has no mean expression.")
    mean, error = table.to_numpy().T
    bins = table.groupby(np.digitize(mean, np.linspace(mean[0], mean[-1], _BINS, endpoint=False)))
    trend = bins.median()[bins.size() >= _FEWEST_GENES]
    points(ax, mean, error, BLUE, "a gene", size=5)
    ax.plot(*trend.to_numpy().T, color=RED, label="trend (median)")
    plain_log(ax.yaxis)
    top_legend(ax)
    return describe(
        ax, fit_name(fit), f"mean {expression_name(fit)}", f"noise: standard error\nof the {effect_name(fit)}"
    )
