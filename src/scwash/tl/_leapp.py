"""LEAPP on AnnData."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd
from anndata import AnnData

from .._inputs._request import Genes, Test
from ..stats._options import Options
from ..stats._types import Fdr, Rank, Seed
from ._docs import doc
from ._run import run


@doc
def leapp(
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
    n_factors: Rank = "auto",
    fdr: Fdr = "ash",
    options: Options | None = None,
    key_added: str | None = None,
    rng: Seed = 0,
) -> None:
    """Adjust for hidden factors by a regression across genes in which real effects are outliers.

    It assumes that few genes change. See :func:`scwash.stats.leapp`.

    Parameters
    ----------
    $data
    $n_factors
    $fdr
    $classical
    $key_added
    $rng

    $writes

    $example
    >>> sw.tl.leapp(adata, "sex", n_factors=5)
    >>> top = sw.get.results(adata, "leapp")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("leapp", locals())
