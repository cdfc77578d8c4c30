"""The results as one tidy table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData

from .._messages import arg
from .._results._load import StoredFit
from .._results._select import stored_fits
from ..stats._calls import THRESHOLD
from ..stats._types import Indices
from ._docs import doc
from ._genes import gene_labels, look_up


@doc
def results(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    genes: str | Iterable[str] | None = None,
    threshold: float = THRESHOLD,
    min_effect: float = 0,
    interval: float | None = None,
    gene_symbols: str | None = None,
) -> pd.DataFrame:
    """Return a row for each gene and fit, the most certain effects first and untested genes last.

    Parameters
    ----------
    $fits
    genes
        Only these genes, tested or not: one name or several, from `var_names` or `gene_symbols`. Their rows are those
        of the whole table.
    threshold
        The share of errors to allow among the genes that are called.
    min_effect
        Ask whether a gene's effect exceeds this log2 fold change, up or down, and not merely whether it has one.
        Every error rate and p-value then answers that question; the effects stay as they are.
    interval
        A level such as 0.95, to add the credible interval of `effect` as `lower` and `upper`.
    gene_symbols
        A column of `var` to add as `symbol`. A gene that has none keeps its own name.

    Returns
    -------
    The columns `gene`, `group` and `contrast`, then those that :doc:`/results` describes. Select genes by the last,
    `called`: ``svalue <= threshold`` and ``lfsr <= 0.2``, or ``qvalue <= threshold`` if nothing was shrunk.

    Examples
    --------
    $fitted
    >>> top = sw.get.results(adata, interval=0.95).iloc[0]
    >>> adata.var.loc[top["gene"], "chromosome"], bool(0 < top["lower"] < top["effect"] < top["upper"])
    ('Y', True)
    >>> twofold = sw.get.results(adata, min_effect=1).query("called")
    >>> bool(twofold["effect"].abs().min() > 1)
    True
    >>> sw.get.results(adata, genes="KDM6A", gene_symbols="symbol")[["symbol", "status", "called"]]
      symbol  status  called
    0  KDM6A  tested    True
    """
    fits = stored_fits(adata, key, group, contrast)
    names = gene_labels(adata, gene_symbols)
    rows = np.arange(adata.n_vars) if genes is None else np.sort(look_up(names, genes, arg("genes")).index)
    tables = (_columns(fit, rows, threshold, min_effect, interval) for fit in fits)
    table = ranked(pd.concat(tables, ignore_index=True))
    fit_of, row_of = np.divmod(table.index, len(rows))
    labels = pd.DataFrame([fit.info[["group", "contrast"]].to_dict() for fit in fits]).take(fit_of)
    table.index = pd.RangeIndex(len(table))
    for position, (name, values) in enumerate([*names.take(rows[row_of]).items(), *labels.items()]):
        table.insert(position, name, values.set_axis(table.index))
    return table


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Sort by lfsr. Ties, as among the rates that round to zero, go to the larger statistic."""
    return table.take(np.lexsort([-table["stat"].abs(), table["lfsr"]]))


def _columns(fit: StoredFit, rows: Indices, threshold: float, min_effect: float, level: float | None) -> pd.DataFrame:
    table = fit.results(threshold, min_effect).reset_index(drop=True).take(rows)
    if level is not None and level is not False:
        lower, upper = fit.interval(table, 0.95 if level is True else level)
        table.insert(2, "lower", lower)
        table.insert(3, "upper", upper)
    return table
