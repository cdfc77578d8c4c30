"""Effects against mean expression."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from anndata import AnnData

from .._results._load import one_fit
from ._docs import doc
from ._genes import gene_table, least_reach, scatter_calls
from ._style import blank, describe, effect_name, expression_name, fit_name, guide, panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@doc
def ma(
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
    """Plot each gene's effect against its mean expression.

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
    >>> ax = sw.pl.ma(adata, labels=["KDM6A", "DDX3Y"], gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    table = gene_table(fit, gene_symbols)
    mean = table["mean_expression"]
    ax = panel(ax)
    if mean.isna().all():
        return blank(ax, fit_name(fit), "The fit has no mean expression.")
    ax.update_datalim([(mean.min(), -(reach := least_reach(table))), (mean.max(), reach)])
    scatter_calls(ax, fit, table.assign(x=mean, y=table["effect"]), threshold, labels)
    guide(ax, (mean.median(), 0), 0)
    return describe(ax, fit_name(fit), f"mean {expression_name(fit)}", effect_name(fit))
