"""Error rates by rank."""

from typing import Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .._inputs._request import Genes
from .._inputs._values._genes import gene_mask
from .._messages import MissingNameError, arg
from .._names import listed, require
from .._results._select import one_fit
from ..stats._types import Bools
from ._docs import doc
from ._genes import gene_table, tested
from ._style import GREY, RED, describe, fit_name, panel, plain_log, points, shortened, top_legend

_RATES = {"lfsr": "chance of a wrong sign", "lfdr": "chance of no effect"}


@doc
def rank(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    rate: Literal["lfsr", "lfdr"] = "lfsr",
    highlight: Genes | None = None,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each gene's error rate against its rank, to see whether genes expected to change come first.

    Parameters
    ----------
    $fit
    rate
        The local false sign rate, or the local false discovery rate.
    highlight : str | Collection[str] | ArrayLike | None
        A gene set: a column of `var`, booleans or names. Names that `adata` lacks are ignored.
    $gene_symbols
    $ax

    $example
    >>> ax = sw.pl.rank(adata, highlight=adata.var["chromosome"].isin(["X", "Y"]))
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    require(rate, _RATES, "`rate`", "the local error rates")
    table = gene_table(fit, gene_symbols)
    table["member"] = highlight is not None and _members(adata, table, highlight)
    table = tested(table).sort_values(rate, kind="stable")
    ranks, rates, member = np.arange(1, len(table) + 1), table[rate].to_numpy(), table["member"].to_numpy()

    ax = panel(ax)
    points(ax, ranks[~member], rates[~member], GREY, f"{(~member).sum():,} other genes", size=10)
    if highlight is not None:
        name = shortened(highlight) if isinstance(highlight, str) else "the set"
        points(ax, ranks[member], rates[member], RED, f"{member.sum():,} in {name}", size=22)
        top_legend(ax)
    plain_log(ax.xaxis)
    ax.set_ylim(-0.03, 1.03)
    return describe(ax, fit_name(fit), "rank", f"{_RATES[rate]} ({rate})")


def _members(adata: AnnData, table: pd.DataFrame, genes: Genes) -> Bools:
    """Return which rows of `table` are in the set."""
    names = list(genes) if np.iterable(genes) and not isinstance(genes, str) else []  # type: ignore[arg-type]
    if not (names and all(isinstance(name, str) for name in names)):
        return gene_mask(adata, genes, "`highlight`")[table.index]
    members = table[["gene", "name"]].isin(names).to_numpy().any(1)
    if not members.any():
        raise MissingNameError(
            f"None of {listed(names)} in `highlight` is in adata. Symbols need {arg('gene_symbols')}."
        )
    return members
