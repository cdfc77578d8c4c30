"""Ordinary least squares on AnnData."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd
from anndata import AnnData

from .._inputs._request import Genes, Test
from ..stats._options import Options
from ..stats._types import Fdr
from ._docs import doc
from ._run import run


@doc
def ols(
    adata: AnnData,
    test: Test,
    *,
    reference: object = None,
    covariates: str | Sequence[str] | None = None,
    design: str | pd.DataFrame | None = None,
    block: str | None = None,
    layer: str | None = None,
    values: Literal["auto", "counts", "log", "intensities"] = "auto",
    lengths: str | None = None,
    size_factors: str | None = None,
    sample: str | None = None,
    within: str | None = None,
    min_cells: int | None = None,
    mask: Genes | None = None,
    fdr: Fdr = "ash",
    options: Options | None = None,
    key_added: str | None = None,
) -> None:
    """Regress each gene on the design, with no allowance for hidden factors.

    A baseline that shows what adjustment changes. See :func:`scwash.stats.ols`.

    Parameters
    ----------
    $data
    $fdr
    $classical
    $key_added

    $writes

    $example
    >>> sw.tl.ols(adata, "sex")
    >>> top = sw.get.results(adata, "ols")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("ols", locals())
