"""How far each pair of cell types shares its effects."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import loaded
from .._results._load import StoredFit
from ..stats._calls import THRESHOLD
from ._docs import doc
from ._shared import shared_sets


@doc
def sharing(
    adata: AnnData, key: str | None = "shared", *, contrast: object = None, threshold: float = THRESHOLD
) -> pd.DataFrame:
    """Return, for each pair of cell types, how many of the genes called in one change in the other too.

    The shares add up probabilities, so unlike an overlap of two lists they count the genes that just missed a call.

    Parameters
    ----------
    $shared
    $contrasts
    threshold
        The share of errors to allow among the genes that are called.

    Returns
    -------
    A row for each `group` and `contrast`, and each `other` type. `n_genes` counts the genes that the first calls and
    the other tested. Of these, `same` is the estimated share that change the same way in the other, `opposite` the
    share that change the other way, and `also_called` the share that it calls, the same way. `error_correlation` says
    how alike their noise is, as it is where the same donors give both.

    Examples
    --------
    $thirds
    >>> bool((sw.get.sharing(adata)["same"] > 0.8).all())
    True
    """
    across, sets = shared_sets(adata, key, contrast)
    return pd.DataFrame([row for fits in sets for row in _pairs(fits, across, threshold)])


def _pairs(fits: list[StoredFit], across: str, threshold: float) -> Iterator[dict[str, object]]:
    correlation = loaded(fits[0].record["correlation"])
    tables, posteriors = [fit.results(threshold) for fit in fits], [fit.posterior for fit in fits]
    signs = np.array([np.where(table["called"], np.sign(table["effect"]), 0) for table in tables])
    for fit, own in zip(fits, signs, strict=True):
        for other, theirs, posterior in zip(fits, signs, posteriors, strict=True):
            genes = np.flatnonzero((own != 0) & posterior.tested)
            there, side, zero = posterior.of_genes(genes), own[genes], np.zeros(len(genes))
            shares = {
                "same": there.below(zero, -side),
                "opposite": there.below(zero, side),
                "also_called": theirs[genes] == side,
            }
            yield {
                "group": fit.info["group"],
                "contrast": fit.info["contrast"],
                "other": other.info[across],
                "n_genes": len(genes),
                **{name: values.mean() if len(genes) else np.nan for name, values in shares.items()},
                "error_correlation": correlation.loc[fit.name, other.name],
            }
