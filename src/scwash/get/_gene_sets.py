"""The tests of gene sets as one tidy table."""

import pandas as pd
from anndata import AnnData

from .._results._gene_sets import StoredSets, by_certainty
from .._results._select import stored_fits
from ..stats._calls import THRESHOLD
from ._docs import doc


@doc
def gene_sets(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = THRESHOLD,
) -> pd.DataFrame:
    """Return a row for each set and fit that :func:`scwash.tl.gene_sets` tested, the most certain first.

    Parameters
    ----------
    $fits
    threshold
        The share of errors to allow among the sets that are called in each fit.

    Returns
    -------
    The columns `set`, `group`, `contrast`, `size`, `effect`, `effect_se`, `stat`, `pvalue`, `qvalue`, `called`,
    `same_as` and `genes`, which :doc:`/gene_sets` describes. The called sets with no `same_as` are the distinct
    findings.

    Examples
    --------
    $fitted
    >>> sw.tl.gene_sets(adata, adata.var.groupby("chromosome", observed=True).groups, min_size=5)
    >>> top = sw.get.gene_sets(adata).iloc[0]
    >>> top["set"], bool(top["called"] and top["effect"] > 1)
    ('Y', True)
    """
    fits = stored_fits(adata, key, group, contrast)
    sets, tables = StoredSets.of(fits[0]), []
    for fit in fits:
        table = sets.results(fit, threshold)
        table.insert(table.shape[1] - 1, "same_as", sets.same_as(fit, table))
        table.insert(1, "group", fit.info["group"])
        table.insert(2, "contrast", fit.info["contrast"])
        tables.append(table)
    return by_certainty(pd.concat([table for table in tables if len(table)] or tables)).reset_index(drop=True)
