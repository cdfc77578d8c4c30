"""The results as one tidy table."""

import pandas as pd
from anndata import AnnData

from .._data._stored import StoredFit, stored_fits
from ._docs import doc


@doc
def results(
    adata: AnnData,
    key: str = "mouthwash",
    *,
    group: object = None,
    contrast: object = None,
    interval: float | None = None,
) -> pd.DataFrame:
    """Return a row for each gene and fit, the most certain effects first and untested genes last.

    Parameters
    ----------
    $fits
    interval
        A level such as 0.95, to add the credible interval of `effect` as `lower` and `upper`.

    Returns
    -------
    The columns `gene`, `group` and `contrast`, then those that :doc:`/results` describes.

    Examples
    --------
    $fitted
    >>> top = sw.get.results(adata, interval=0.95).iloc[0]
    >>> bool(0 < top["lower"] < top["effect"] < top["upper"])
    True
    """
    table = pd.concat([_tidy(fit, interval) for fit in stored_fits(adata, key, group, contrast)], ignore_index=True)
    return ranked(table).reset_index(drop=True)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Sort by lfsr. Ties, as among the rates that round to zero, go to the larger statistic."""
    order = table.assign(size=-table["stat"].abs()).reset_index(drop=True).sort_values(["lfsr", "size"]).index
    return table.iloc[order]


def _tidy(fit: StoredFit, level: float | None) -> pd.DataFrame:
    table = fit.table
    if level is not None and level is not False:
        lower, upper = fit.interval(table, 0.95 if level is True else level)
        table.insert(2, "lower", lower)
        table.insert(3, "upper", upper)
    labels = pd.DataFrame({"gene": table.index, "group": fit.info["group"], "contrast": fit.info["contrast"]})
    return pd.concat([labels, table.reset_index(drop=True)], axis=1)
