"""Each gene's fate across the runs of a comparison."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .._results._select import one_comparison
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
    After a call with several values of `confounding`, also `holds_to`, the largest value up to which every run calls
    the gene (NaN if the lowest does not), and `called`, which marks the genes that hold throughout.

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()
    >>> _ = sw.tl.compare(adata, "sex", methods=["mouthwash", "ols"])
    >>> list(sw.get.comparison(adata))
    ['mouthwash', 'ols', 'n_calls']
    """
    stored = one_comparison(adata, key, group, contrast)
    calls = stored.called.to_numpy()
    table = stored.qvalues.assign(n_calls=calls.sum(1))
    if not stored.is_sensitivity:
        return table
    values = stored.runs["confounding"].to_numpy(float)
    unbroken = calls[:, values.argsort()].cumprod(1).sum(1)
    return table.assign(holds_to=np.append(np.nan, np.sort(values))[unbroken], called=calls.all(1))
