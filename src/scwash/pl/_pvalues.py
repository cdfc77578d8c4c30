"""The histogram of p-values."""

from functools import partial

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results._load import StoredFit
from ..stats._calls import THRESHOLD
from ._docs import doc
from ._genes import explain_calls, tested
from ._grid import each_fit
from ._style import DASHED, GREEN, GREY, describe, fit_name

_EDGES = np.linspace(0, 1, 21)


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
    bars(called, color=GREEN, label=f"{called.sum():,} called" if called.any() else None)
    bars(rest, bottom=called, color=GREY, label="not called")
    ax.axhline(len(table) / len(rest), label="if none changed", **DASHED)
    ax.set_xlim(0, 1)
    explain_calls(ax, fit, table, threshold)
    return describe(ax, fit_name(fit), "p-value", "genes")
