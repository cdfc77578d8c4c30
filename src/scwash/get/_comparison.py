"""Each gene's fate across the runs of a comparison."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .._data._format import OK
from .._data._matrix import loaded
from .._data._stored import chosen_rows, require_one, stored_record
from .._messages import InputError


def comparison(adata: AnnData, key: str = "compare", *, group: object = None, contrast: object = None) -> pd.DataFrame:
    """Return each gene's q-value in each run of :func:`scwash.tl.compare`.

    Parameters
    ----------
    adata
        An object that :func:`scwash.tl.compare` has written to.
    key
        The `key_added` of that call.
    group
        The level of `within`, if there are several.
    contrast
        The tested level or named contrast, if there are several.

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
    record = stored_record(adata, key, "compare")
    fits = chosen_rows(loaded(record["fits"]), key, group, contrast)
    require_one(fits, key)
    fit = fits.iloc[0]
    if fit["status"] != OK:
        raise InputError(f"That comparison was {fit['status']}")
    runs = loaded(record["runs"])
    labels = runs["run"][(runs["group"] == fit["group"]) & (runs["contrast"] == fit["contrast"])]
    table = pd.DataFrame(np.array(loaded(adata.varm[fit["fit"]])), adata.var_names, list(labels))
    return table.assign(n_calls=(table <= record["params"]["threshold"]).sum(axis=1))
