"""Effects across cell types or contrasts."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .._results._load import StoredFit
from .._results._select import stored_fits
from ..stats._calls import THRESHOLD
from ._docs import doc
from ._genes import call_rule, chosen, gene_table, least_reach
from ._style import blank, describe, effect_cells, effect_name, fits_name, panel, tall, top_legend


@doc
def across(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    genes: int | Iterable[str] = 20,
    threshold: float = THRESHOLD,
    min_effect: float = 0,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot some genes' effects in every fit of a call, as a heatmap with a dot on each call.

    Grey means untested. Unless :func:`scwash.tl.share` joined them, each fit is shrunk on its own, so a paler cell may
    show fewer cells and not a smaller effect.

    Parameters
    ----------
    $fits
    genes
        How many genes to show, taken in turn from the top of each fit, calls first; or their names.
    $threshold
    $min_effect
    $gene_symbols
    $ax

    Examples
    --------
    $types
    >>> ax = sw.pl.across(adata, gene_symbols="symbol")
    $close
    """
    fits = stored_fits(adata, key, group, contrast)
    tables = [_in_turn(fit, gene_symbols, threshold, min_effect) for fit in fits]
    every = pd.concat(tables).sort_values(["called", "turn", "lfsr"], ascending=[False, True, True])
    shown = chosen(every[~every.index.duplicated()], genes, "`genes`")
    if shown.empty:
        return blank(panel(ax), fits_name(fits), "There are no genes to show.")
    effects, called = (
        np.column_stack([table.loc[shown.index, name] for table in tables]) for name in ("effect", "called")
    )
    reach = max(np.abs(np.nan_to_num(effects)).max(), least_reach(every))

    ax = panel(ax, tall(shown["name"], 4 + 0.35 * len(fits), 2.6))
    label = call_rule(fits[0], threshold, min_effect) + " (none here)" * (not called.any())
    table = pd.DataFrame(effects, shown["name"], [fit.label for fit in fits])
    effect_cells(ax, table, called, reach, label, effect_name(fits[0]))
    top_legend(ax)
    return describe(ax, fits_name(fits))


def _in_turn(fit: StoredFit, gene_symbols: str | None, threshold: float, min_effect: float) -> pd.DataFrame:
    """Return the fit's genes with each one's `turn`: its rank, or NaN if it is untested."""
    table = gene_table(fit, gene_symbols, threshold, min_effect)
    turn = np.where(table["status"] == "tested", np.arange(len(table)), np.nan)
    return table.assign(turn=turn)
