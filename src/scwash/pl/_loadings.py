"""The genes that a hidden factor moves most."""

from collections.abc import Iterable

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .._results._select import one_fit
from ._docs import doc
from ._genes import chosen, gene_table
from ._style import (
    BLUE,
    NO_FACTORS,
    blank,
    describe,
    expression_name,
    factors_title,
    fit_name,
    name_ticks,
    panel,
    tall,
    zero_line,
)


@doc
def loadings(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    factor: int = 1,
    genes: int | Iterable[str] = 20,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the largest loadings of one hidden factor, to see what it might stand for.

    Parameters
    ----------
    $fit
    factor
        The factor, counted from 1.
    genes
        How many genes to show, or their names.
    $gene_symbols
    $ax

    $example
    >>> ax = sw.pl.loadings(adata, factor=2, gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    if not fit.factor_names:
        return blank(panel(ax), fit_name(fit), NO_FACTORS)
    table = gene_table(fit, gene_symbols)
    table["loading"] = fit.alpha[table.index, fit.factor_names.index(fit.factor_name(factor))]
    table = chosen(table.sort_values("loading", key=np.abs, ascending=False), genes, "`genes`")

    ax = panel(ax, tall(table["name"]))
    ax.barh(np.arange(len(table)), table["loading"], color=BLUE)
    zero_line(ax)
    name_ticks(ax.yaxis, table["name"])
    return describe(
        ax, factors_title(fit), f"loading: change in {expression_name(fit)}\nfor one unit of hidden factor {factor}"
    )
