"""One result for every fit and gene, for decoupler."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._var import gene_names
from .._messages import InputError, warn
from .._names import require
from .._results._select import stored_fits
from ..stats._results import PER_GENE
from ._docs import doc
from ._shared import scores


@doc
def contrast_matrix(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    column: str | None = None,
    gene_symbols: str | None = None,
) -> pd.DataFrame:
    """Return a table of fits by genes, which decoupler's methods take as it is.

    Only genes with a finite value in every row are kept: zeros in place of the others would shrink the background's
    variance, and overstate enrichment. Pass `group` to get all the genes that were tested in one cell type.

    decoupler's p-values assume that genes vary independently, and are far too small for sets that vary together. Rank
    by its scores, and test with :func:`scwash.tl.gene_sets`.

    Parameters
    ----------
    $fits
    column
        The column of the results to take, such as ``'effect'``. Default: `stat`; or for shared results, in which that
        is still each fit's own, `effect` over `effect_sd`.
    $gene_symbols

    Returns
    -------
    A row for each fit, named by its group, its contrast or both, and a column for each gene name. Of genes that share
    a name, the most expressed stands for them.

    Examples
    --------
    $fitted
    >>> matrix = sw.get.contrast_matrix(adata, gene_symbols="symbol")
    >>> matrix.idxmin(axis=1).to_dict()
    {'male': 'KDM6A'}
    """
    fits = stored_fits(adata, key, group, contrast)
    if column is not None:
        require(column, (*PER_GENE, "estimate_ols", "mean_expression"), "`column`", "the numeric results")
    names = gene_names(adata, gene_symbols)
    values = np.array([scores(fit) if column is None else fit.table[column] for fit in fits], float)
    means, known = np.array([fit.table["mean_expression"] for fit in fits], float), np.isfinite(values)
    shared, most = np.flatnonzero(known.all(0)), known.sum(1).max()
    if not len(shared):
        raise InputError(f"No gene has a value in every fit of {fits[0].key!r}. Choose one fit with `group`.")
    if len(shared) < most / 2:
        warn(
            f"Only {len(shared):,} genes were tested in every fit, of {most:,} in the largest. `group` keeps them all."
        )

    by_expression = shared[np.argsort(-means[:, shared].mean(0), kind="stable")]
    kept = np.sort(by_expression[~names[by_expression].duplicated()])
    return pd.DataFrame(values[:, kept], [fit.label for fit in fits], names[kept])
