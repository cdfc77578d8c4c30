"""Effects against mean expression."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from anndata import AnnData

from .._results._load import StoredFit
from ..stats._calls import THRESHOLD
from ._docs import doc
from ._genes import effect_limits, explain_calls, gene_table, least_reach, scatter_calls, shows_shrunk
from ._grid import each_fit
from ._style import INK, blank, describe, effect_name, expression_name, fit_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@doc
def ma(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = THRESHOLD,
    min_effect: float = 0,
    shrunk: bool | None = None,
    labels: int | Iterable[str] = 10,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes | Figure:
    """Plot each gene's effect against its mean expression, with the calls coloured by sign.

    Diamonds are the genes that an ordinary test would add to the calls, and that a hidden batch could explain.

    Parameters
    ----------
    $fits
    $threshold
    $min_effect
    $shrunk
    $labels
    $gene_symbols
    $grid

    Examples
    --------
    $fitted
    >>> ax = sw.pl.ma(adata, labels=["KDM6A", "DDX3Y"], gene_symbols="symbol")
    $close
    """
    draw = partial(
        draw_ma,
        threshold=threshold,
        min_effect=min_effect,
        shrunk=shrunk,
        labels=list(labels) if isinstance(labels, Iterator) else labels,
        gene_symbols=gene_symbols,
    )
    return each_fit(adata, key, group, contrast, ax, draw)


def draw_ma(
    ax: Axes,
    fit: StoredFit,
    *,
    threshold: float,
    min_effect: float,
    shrunk: bool | None = None,
    labels: int | Iterable[str],
    gene_symbols: str | None,
) -> Axes:
    table = gene_table(fit, gene_symbols, threshold, min_effect)
    mean, shrunk = table["mean_expression"], shows_shrunk(fit, table, shrunk)
    if mean.isna().all():
        return blank(ax, fit_name(fit), "The fit has no mean expression.")
    reach = max(least_reach(table), min_effect)
    ax.update_datalim([(mean.min(), -reach), (mean.max(), reach)])
    scatter_calls(ax, table.assign(x=mean, y=table["effect" if shrunk else "estimate"]), labels)
    ax.axhline(0, color=INK, linewidth=0.6)
    effect_limits(ax.axhline, min_effect)
    explain_calls(ax, fit, table, threshold, min_effect)
    return describe(ax, fit_name(fit), f"mean {expression_name(fit)}", effect_name(fit, shrunk=shrunk))
