"""Which genes change in any cell type."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .._results._load import StoredFit, check_threshold
from ..stats._calls import THRESHOLD, called
from ._docs import doc
from ._genes import gene_labels
from ._shared import shared_sets


@doc
def anywhere(
    adata: AnnData,
    key: str | None = "shared",
    *,
    contrast: object = None,
    threshold: float = THRESHOLD,
    gene_symbols: str | None = None,
) -> pd.DataFrame:
    """Return the genes that change in any cell type, as one list with one error rate for the whole study.

    Joining the lists of 20 cell types gives a gene 20 chances of a false call. This gives it one.

    Parameters
    ----------
    $shared
    $contrasts
    threshold
        The share of the called genes that may change nowhere.
    $symbol

    Returns
    -------
    A row for each gene and contrast, the surest first. `probability` is the chance that the gene changes in at least
    one of the `n_tested` types that tested it. `qvalue` is the share of false genes in the list down to this one. It is
    `called` if that is within `threshold` and the probability is 0.8 or more. `n_called` counts the types that call
    it, `best` names the surest of them, and `effect` is its effect there.

    Examples
    --------
    $thirds
    >>> genes = sw.get.anywhere(adata).query("called")["gene"]
    >>> bool(adata.var.loc[genes, "chromosome"].isin(["X", "Y"]).mean() > 0.6)
    True
    """
    check_threshold(threshold)
    across, sets = shared_sets(adata, key, contrast)
    labels = gene_labels(adata, gene_symbols)
    table = pd.concat([labels.assign(**_columns(fits, across, threshold)) for fits in sets], ignore_index=True)
    return table.sort_values(["qvalue", "n_called"], ascending=[True, False], ignore_index=True)


def _columns(fits: list[StoredFit], across: str, threshold: float) -> dict[str, object]:
    tables = [fit.results(threshold) for fit in fits]
    lfsr, effect, calls = (np.array([table[name] for table in tables]) for name in ("lfsr", "effect", "called"))
    lfdr, qvalue = fits[0].posterior_table[["lfdr_any", "qvalue_any"]].to_numpy(float).T
    best, names = np.nan_to_num(lfsr, nan=2).argmin(0), np.array([fit.info[across] for fit in fits], object)
    return {
        "contrast": fits[0].info["contrast"] if across == "group" else "",
        "probability": 1 - lfdr,
        "qvalue": qvalue,
        "called": called(lfsr=lfdr, svalue=qvalue, qvalue=qvalue, shrunk=True, threshold=threshold),
        "n_tested": (~np.isnan(lfsr)).sum(0),
        "n_called": calls.sum(0),
        "best": np.where(np.isnan(lfdr), "", names[best]),
        "effect": effect[best, np.arange(len(best))],
    }
