"""Expression with the hidden factors removed."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData

from .._inputs._anndata._matrix import loaded
from .._messages import InputError
from .._rebuild._samples import Samples
from .._results._select import one_fit
from ._docs import doc


@doc
def adjusted(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    remove: bool | str | Sequence[str] = False,
) -> AnnData:
    """Return log expression with a fit's unwanted variation removed, for PCA and heatmaps.

    The factors times their loadings are subtracted, as are the shift common to all genes and `depth_bias`. The tested
    effect stays, and so do those of the covariates unless you `remove` them. Of several contrasts, only the chosen one
    is adjusted: differences between other levels keep their confounding.

    .. warning:: Do not test on this matrix. Its noise is too small, and its p-values would be too.

    Parameters
    ----------
    $fit
    remove
        Columns of `obs` whose effects to take out too, as limma's ``removeBatchEffect`` does. ``True`` is all the
        fit's covariates, and its `block`. Each is fitted beside the rest of the model: a mean for each label, or a
        straight line for a number.

    Returns
    -------
    A new AnnData of the fit's samples by its tested genes. `X` is adjusted, and ``layers["unadjusted"]`` is what was
    analysed: log2(count / size factor + 1), or the log values, in base 2 if their base is known. `obs` has the
    columns that are constant within samples, and is indexed as by :func:`factors`. A wild value that the fit pulled
    in, in a gene marked `outlier`, is left as it was measured.

    Raises
    ------
    ValueError
        If the values have changed since the fit, or samples or cells were removed.

    Examples
    --------
    $fitted
    >>> clean = sw.get.adjusted(adata)
    >>> bool(clean.X.var(axis=0).mean() < clean.layers["unadjusted"].var(axis=0).mean())
    True
    >>> adata.obs["depth"] = adata.X.sum(axis=1)
    >>> bool(sw.get.adjusted(adata, remove="depth").X.var(axis=0).mean() < clean.X.var(axis=0).mean())
    True
    """
    fit = one_fit(adata, key, group, contrast)
    samples, genes = Samples.of(fit), np.flatnonzero(fit.table["status"] == "tested")
    if not len(genes):
        raise InputError(
            f"None of the genes left in adata was tested in {fit.name!r}. See the `status` of the results."
        )
    y = samples.expression(genes)
    var = loaded(adata.var).iloc[genes].copy()
    return AnnData(samples.adjusted(genes, remove, y), obs=samples.annotations(), var=var, layers={"unadjusted": y})
