"""The hidden factors, by sample."""

import pandas as pd
from anndata import AnnData

from .._rebuild._samples import Samples
from .._results._select import one_fit
from ._docs import doc


@doc
def factors(adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None) -> pd.DataFrame:
    """Return a fit's hidden factors, to use as covariates in PyDESeq2, edgeR or limma.

    Each factor includes its part along the tested contrast, which is what makes it adjust. So factors belong to one
    contrast. A tool that takes them as known covariates ignores their error, and its p-values may be too small.

    Parameters
    ----------
    $fit

    Returns
    -------
    The fit's samples by `factor_1`, `factor_2` and so on; no columns if it has no factors. The index joins onto
    `obs`. After a fit with `sample`, it joins onto the `obs` of ``pseudobulk(adata, sample, within=within)``, or of
    ``pseudobulk(adata, [sample, test], within=within)`` if some sample has cells of several tested levels. Add any
    covariate that the cells of a `block` were also split by.

    Examples
    --------
    $fitted
    >>> covariates = adata.obs.join(sw.get.factors(adata))
    >>> list(covariates)[:3]
    ['sex', 'factor_1', 'factor_2']
    """
    return Samples.of(one_fit(adata, key, group, contrast)).factors.copy()
