"""The results in the layout of scanpy's marker tests."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._messages import InputError
from .._names import listed
from .._results._load import StoredFit
from .._results._select import stored_fits
from ..stats._calls import MAX_LFSR, THRESHOLD
from ._docs import doc
from ._shared import scores

_FIELDS = {"scores": "stat", "logfoldchanges": "effect", "pvals": "pvalue", "pvals_adj": "padj"}
_UNTESTED = {"stat": 0, "effect": 0, "pvalue": 1, "padj": 1}  # scanpy wants every gene, and would draw NaN as 1


@doc
def rank_genes_groups(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None
) -> dict[str, Any]:
    """Return the results as ``scanpy.pl.rank_genes_groups*`` and ``scanpy.get.rank_genes_groups_df`` read them.

    scanpy's groups are the tested levels. Where fits of several `within` levels are taken, they are those levels
    instead, and must share one contrast; scanpy then titles its plots "vs. rest", as it allows no reference outside
    its groups, though each still shows that contrast. The export does not follow `adata`: make it after slicing genes.

    Parameters
    ----------
    $fits

    Returns
    -------
    A dictionary to put in `uns`, with genes in falling order of `scores`: `stat`, or for shared results `effect` over
    `effect_sd`. `logfoldchanges` is `effect`, `pvals` is `pvalue`, and `pvals_adj` is `qvalue`, raised where that would
    pass a gene that is not `called`. Untested genes get 0 for the first two and 1 for the others.

    Examples
    --------
    $fitted
    >>> adata.uns["rank_genes_groups"] = sw.get.rank_genes_groups(adata)
    >>> adata.var.loc[adata.uns["rank_genes_groups"]["names"]["male"][0], "chromosome"]
    'Y'
    """
    fits = stored_fits(adata, key, group, contrast)
    names, params = adata.var_names, fits[0].params
    if not names.is_unique:
        raise InputError(
            f"scanpy finds genes by name, and {listed(names[names.duplicated()].unique())} repeat. "
            "Run adata.var_names_make_unique(); the fit stays valid."
        )
    groups, contrasts = (list(dict.fromkeys(fit.info[name] for fit in fits)) for name in ("group", "contrast"))
    if len(groups) > 1 and len(contrasts) > 1:
        raise InputError(
            f"scanpy takes one grouping. Choose a `group` ({listed(groups)}) or a `contrast` ({listed(contrasts)})."
        )
    labels, groupby = (groups, "within") if len(groups) > 1 else (contrasts, "test")
    tables = [_handed_on(fit)[list(_UNTESTED)].fillna(_UNTESTED).sort_values("stat", ascending=False) for fit in fits]

    def records(columns: list[Any], dtype: type) -> np.recarray:
        return np.rec.fromarrays([values.to_numpy(dtype) for values in columns], [(name, dtype) for name in labels])

    return {
        "params": {
            "groupby": params.get(groupby) or "",
            "reference": (groupby == "test" and params.get("reference")) or "rest",
            "method": fits[0].record["method"],
            "use_raw": False,
        },
        "names": records([table.index for table in tables], object),
        **{field: records([table[column] for table in tables], float) for field, column in _FIELDS.items()},
    }


def _handed_on(fit: StoredFit) -> pd.DataFrame:
    """Add a rate that passes at 5% only genes that are called, and take the scores of a shared fit from the sharing."""
    table = fit.table
    strictest = np.max([table["qvalue"], table["svalue"], table["lfsr"] * THRESHOLD / MAX_LFSR], axis=0)
    return table.assign(stat=scores(fit), padj=strictest if fit.shrunk else table["qvalue"])
