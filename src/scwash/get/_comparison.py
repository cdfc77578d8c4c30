"""Each gene's fate across the runs of a comparison."""

import pandas as pd
from anndata import AnnData

from .._results._load import one_comparison
from ._docs import doc


@doc
def comparison(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None
) -> pd.DataFrame:
    """Return each gene's q-value in each run of :func:`scwash.tl.compare`.

    Parameters
    ----------
    $adata
    key
        The `key_added` of that call. Default: ``'compare'`` if it is there, else the only comparison.
    $which

    Returns
    -------
    Genes by runs, then `n_calls`: how many runs call the gene. Genes with some calls but not all depend on the choice.

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()
    >>> _ = sw.tl.compare(adata, "sex", methods=["mouthwash", "ols"])
    >>> list(sw.get.comparison(adata))
    ['mouthwash', 'ols', 'n_calls']
    """
    stored = one_comparison(adata, key, group, contrast)
    table = stored.qvalues
    return table.assign(n_calls=(table <= stored.record["params"]["threshold"]).sum(axis=1))
