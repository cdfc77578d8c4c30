"""Effects against their certainty, and against mean expression."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results._load import StoredFit
from ..stats._calls import MAX_LFSR, THRESHOLD
from ._docs import doc
from ._genes import effect_limits, explain_calls, gene_table, least_reach, scatter_calls, shows_shrunk, tested
from ._grid import each_fit
from ._style import DASHED, INK, blank, describe, effect_name, expression_name, fit_name, guide

_LEAST_HEIGHT = 2.0  # so that noise does not fill the panel and pass for signal


@doc
def volcano(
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
    """Plot each gene's effect against how sure it is, with the calls coloured by sign.

    The height is that of the local false sign rate, or in the unshrunk view that of the p-value. Dashed lines mark
    `min_effect`, and the cut-off where the height alone decides the calls. Rates of exactly zero are drawn on a dotted
    line above all the others.

    Diamonds are the genes that an ordinary test would add to the calls. The summary says why they are not called.

    Parameters
    ----------
    $fits
    $threshold
    $min_effect
    $shrunk
    $labels
    $gene_symbols
    $grid

    $example
    >>> ax = sw.pl.volcano(adata, gene_symbols="symbol")
    $close
    """
    return each_fit(adata, key, group, contrast, ax, Calls(threshold, min_effect, gene_symbols, labels, shrunk).volcano)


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

    Diamonds are the genes that an ordinary test would add to the calls. The summary says why they are not called.

    Parameters
    ----------
    $fits
    $threshold
    $min_effect
    $shrunk
    $labels
    $gene_symbols
    $grid

    $example
    >>> ax = sw.pl.ma(adata, labels=["KDM6A", "DDX3Y"], gene_symbols="symbol")
    $close
    """
    return each_fit(adata, key, group, contrast, ax, Calls(threshold, min_effect, gene_symbols, labels, shrunk).ma)


@dataclass
class Calls:
    """How to call, draw and name the genes of each fit. The plotting functions describe the settings."""

    threshold: float
    min_effect: float
    gene_symbols: str | None
    labels: int | Iterable[str]
    shrunk: bool | None = None

    def __post_init__(self) -> None:
        if isinstance(self.labels, Iterator):  # each fit goes through them
            self.labels = list(self.labels)

    def volcano(self, ax: Axes, fit: StoredFit) -> Axes:
        table, shrunk, reach = self._genes(fit)
        effect, rate = ("effect", "lfsr") if shrunk else ("estimate", "pvalue")
        zero = table[rate] == 0
        height = -np.log10(table[rate].mask(zero))
        ceiling = 1.1 * np.fmax(height.max(), _LEAST_HEIGHT)
        table = table.assign(x=table[effect], y=height.mask(zero, ceiling))

        ax.update_datalim([(-reach, 0), (reach, _LEAST_HEIGHT)])
        scatter_calls(ax, table, self.labels)
        if shrunk == fit.shrunk and (cut := _cut(tested(table), self.threshold, shrunk=shrunk)) is not None:
            ax.axhline(cut, label="cut-off", **DASHED)
        effect_limits(ax.axvline, self.min_effect)
        if zero.any():
            guide(ax, (0, ceiling), 0)
        explain_calls(ax, fit, table, self.threshold, self.min_effect)
        name = "lfsr" if shrunk else "p-value"
        note = "\n(0 on the dotted line)" if zero.any() else ""
        return describe(ax, fit_name(fit), effect_name(fit, shrunk=shrunk), f"certainty: −log10 {name}{note}")

    def ma(self, ax: Axes, fit: StoredFit) -> Axes:
        table, shrunk, reach = self._genes(fit)
        if (mean := table["mean_expression"]).isna().all():
            return blank(ax, fit_name(fit), "The fit has no mean expression.")
        ax.update_datalim([(mean.min(), -reach), (mean.max(), reach)])
        scatter_calls(ax, table.assign(x=mean, y=table["effect" if shrunk else "estimate"]), self.labels)
        ax.axhline(0, color=INK, linewidth=0.6)
        effect_limits(ax.axhline, self.min_effect)
        explain_calls(ax, fit, table, self.threshold, self.min_effect)
        return describe(ax, fit_name(fit), f"mean {expression_name(fit)}", effect_name(fit, shrunk=shrunk))

    def _genes(self, fit: StoredFit) -> tuple[pd.DataFrame, bool, float]:
        """Return the results, whether to draw them shrunk, and how far the scale of effects must reach."""
        table = gene_table(fit, self.gene_symbols, self.threshold, self.min_effect)
        return table, shows_shrunk(fit, table, self.shrunk), max(least_reach(table), self.min_effect)


def _cut(table: pd.DataFrame, threshold: float, *, shrunk: bool) -> float | None:
    """Return the height of the last call; or with none, the height at which the best gene would be called."""
    if table["called"].any():
        return table["y"][table["called"]].min()
    return -np.log10(min(threshold, MAX_LFSR) if shrunk else threshold / len(table)) if len(table) else None
