"""Sum cells into samples."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from anndata import AnnData

from .._inputs._anndata._matrix import check_adata, loaded, source
from .._inputs._anndata._obs import column, complete_rows, observations, review
from .._inputs._pooling._pools import MIN_CELLS, Pools
from .._inputs._request import check_count
from .._inputs._values._scale import read_scale, summed_counts
from .._messages import arg


def pseudobulk(
    adata: AnnData,
    sample: str | Sequence[str],
    *,
    within: str | None = None,
    layer: str | None = None,
    values: Literal["auto", "counts"] = "auto",
    min_cells: int = MIN_CELLS,
) -> AnnData:
    """Sum the counts of the cells in each sample.

    The matrix is read in chunks, so it may be backed, lazy or a dask array; dask's work runs on the active client.
    The fitting functions do this themselves when given `sample`.

    Parameters
    ----------
    adata
        Cells by genes.
    sample
        The column of `obs` that names replicates, or several columns that do so together.
    within
        A further column to split by, such as cell type.
    layer
        Where the counts are: a layer, or ``'raw'`` for `adata.raw`. Default: `X`.
    values
        ``'counts'`` vouches for small fractional counts, as after ambient correction, which look like log values.
    min_cells
        Combinations with fewer cells are left out.

    Returns
    -------
    A row for each observed combination, with the exact sums in `X`. `obs` holds `n_cells`, and every column that is
    constant within those rows, with its dtype.

    Examples
    --------
    >>> import scwash as sw
    >>> sw.pp.pseudobulk(sw.datasets.geuvadis(), "sex").obs
               sex  n_cells
    female  female       41
    male      male       44
    """
    check_adata(adata)
    check_count(min_cells, "min_cells", 0)
    obs = observations(adata)
    names: list[Any] = list(sample) if isinstance(sample, list | tuple) and sample else [sample]
    keys = [column(obs, name, arg("sample"), as_labels=True) for name in names]
    if within is not None and within not in names:
        keys.append(column(obs, within, arg("within"), as_labels=True))
    for key in keys:
        review(key)
    matrix, layer = source(adata, layer)
    read_scale(adata, matrix, layer, values, summed=True)

    pools = Pools.of(keys, complete_rows(keys)).with_at_least(min_cells)

    constant = [pools.varying_in(obs[name]) is None for name in obs]
    table = obs.iloc[pools.first, constant].set_axis(pools.names(keys)).assign(n_cells=pools.sizes)
    sums = summed_counts(adata, matrix, layer, pools)
    whole = np.dtype(matrix.dtype).kind != "f" and sums.max() < 2**63
    return AnnData(sums.astype(np.int64) if whole else sums, obs=table, var=loaded(adata.var).copy())
