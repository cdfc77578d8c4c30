"""Effects with their intervals."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .._results._load import StoredFit
from .._results._select import one_fit
from . import _style as style
from ._docs import doc
from ._genes import chosen, gene_table


@doc
def effects(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    genes: int | Iterable[str] = 20,
    interval: float = 0.95,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot some genes' effects with their credible intervals, beside the estimates before any adjustment.

    Parameters
    ----------
    $fit
    $genes
    interval
        The level of the intervals. They are confidence intervals in a fit that did not shrink.
    $gene_symbols
    $ax

    $example
    >>> ax = sw.pl.effects(adata, genes=15, gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    table = chosen(gene_table(fit, gene_symbols), genes, "`genes`")
    return draw_effects(ax, fit, table, interval)


def draw_effects(ax: Axes | None, fit: StoredFit, table: pd.DataFrame, interval: float = 0.95) -> Axes:
    lower, upper = fit.interval(table, interval)
    rows = np.arange(len(table))

    ax = style.panel(ax, style.tall(table["name"]))
    style.points(ax, table["estimate_ols"], rows, style.ORANGE, "unadjusted", size=30, marker="D")
    label = "adjusted and shrunk" if fit.shrunk else "adjusted"
    style.points(ax, table["effect"], rows, style.BLUE, label, size=24).set_zorder(3)
    ax.hlines(rows, lower, upper, color=style.BLUE, label=f"{100 * interval:g}% interval")
    for row in np.flatnonzero(table["status"] != "tested").tolist():
        ax.text(
            0.5, row, "not tested", transform=ax.get_yaxis_transform(), va="center", color=style.INK, fontsize="small"
        )
    style.zero_line(ax)
    style.name_ticks(ax.yaxis, table["name"])
    style.top_legend(ax)
    return style.describe(ax, style.fit_name(fit), style.effect_name(fit))
