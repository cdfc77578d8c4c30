"""Effects against their certainty."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .._results._load import one_fit
from ._docs import doc
from ._genes import gene_table, least_reach, scatter_calls
from ._style import describe, effect_name, fit_name, guide, panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_HEIGHT = 2.0  # so that noise does not fill the panel and pass for signal


@doc
def volcano(
    adata: AnnData,
    key: str = "mouthwash",
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = 0.05,
    labels: int | Iterable[str] = 10,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each gene's effect against its local false sign rate.

    Rates of exactly zero are drawn on a dotted line above all the others.

    Parameters
    ----------
    $fit
    $threshold
    $labels
    $gene_symbols
    $ax

    Examples
    --------
    $fitted
    >>> ax = sw.pl.volcano(adata, gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    table = gene_table(fit, gene_symbols)
    zero = table["lfsr"] == 0
    height = -np.log10(table["lfsr"].mask(zero))
    ceiling = 1.1 * np.fmax(height.max(), _LEAST_HEIGHT)

    ax, reach = panel(ax), least_reach(table)
    ax.update_datalim([(-reach, 0), (reach, _LEAST_HEIGHT)])
    scatter_calls(ax, fit, table.assign(x=table["effect"], y=height.mask(zero, ceiling)), threshold, labels)
    if zero.any():
        guide(ax, (0, ceiling), 0)
    note = " (0 on the dotted line)" if zero.any() else ""
    return describe(ax, fit_name(fit), effect_name(fit), f"−log10 lfsr{note}")
