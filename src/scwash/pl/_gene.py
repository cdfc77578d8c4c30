"""One gene, before and after adjustment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._obs import is_number
from .._messages import InputError
from .._names import listed
from .._results._load import one_fit
from .._results._samples import Samples
from ..stats._types import Floats
from ._docs import doc
from ._genes import chosen, gene_table, tested
from ._samples import scatter_samples, tested_values
from ._style import INK, describe, expression_name, figure, fit_name, headline, name_ticks, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GOLDEN = 0.618034  # its multiples spread evenly, so the jitter needs no random numbers


@doc
def gene(
    adata: AnnData,
    gene: str,
    key: str = "mouthwash",
    *,
    group: object = None,
    contrast: object = None,
    color: str | None = None,
    gene_symbols: str | None = None,
) -> Figure:
    """Plot one gene in each sample against the tested variable, before and after the hidden factors are removed.

    The values are those of :func:`scwash.get.adjusted`. They still hold the effects of the covariates, and after
    adjustment they look less noisy than they are. Of several levels, only the two of the contrast are set right.

    Parameters
    ----------
    $adata
    gene
        The gene's name, or its symbol.
    $key
    $which
    $color
    $gene_symbols

    $figure

    Examples
    --------
    $fitted
    >>> fig = sw.pl.gene(adata, "USP9X", gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    row = _only_gene(chosen(gene_table(fit, gene_symbols), [gene], "`gene`"), gene)
    samples, place = Samples.of(fit), np.array([row.name])
    before = samples.expression(place)[:, 0]
    after = before - samples.unwanted(place)[:, 0]
    if (x := tested_values(samples)) is None:
        x = samples.table["direction"].rename("position along the contrast")
    colors = samples.annotation(color, "`color`") if color is not None else None if is_number(x) else x

    fig, axes = figure(1, 2, (7.5, 4))
    axes[1].sharey(axes[0])
    for ax, y, title in zip(axes, (before, after), ("before adjustment", "after adjustment"), strict=True):
        scatter_samples(ax, _positions(ax, x, y), y, colors, explained=color is not None and y is after)
        describe(ax, title, shortened(x.name), expression_name(fit) if y is before else "")
    result = f"effect {row['effect']:.3g}, lfsr {row['lfsr']:.2g}"
    return headline(fig, f"{shortened(row['name'])}, {fit_name(fit)}\n{result}")


def _only_gene(matches: pd.DataFrame, gene: str) -> pd.Series:
    usable = tested(matches)
    if usable.empty:
        raise InputError(
            f"{gene!r} was not tested, so it has no adjustment. Its status is {listed(matches['status'])}."
        )
    if len(usable) > 1:
        raise InputError(
            f"{gene!r} names several genes: {listed(usable['gene'])}. Pass one of those names, after "
            "adata.var_names_make_unique() if they repeat."
        )
    return usable.iloc[0]


def _positions(ax: Axes, x: pd.Series, y: Floats) -> Floats:
    """Return where the samples go. Levels get a named place each, with a line at their mean."""
    if is_number(x):
        return x.to_numpy()
    codes, places = x.cat.codes.to_numpy(), np.arange(len(x.cat.categories))
    ax.hlines([y[codes == k].mean() for k in places], places - 0.35, places + 0.35, color=INK, linewidth=1)
    name_ticks(ax.xaxis, x.cat.categories)
    return np.where(codes < 0, np.nan, codes + 0.5 * (np.arange(len(x)) * _GOLDEN % 1 - 0.5))
