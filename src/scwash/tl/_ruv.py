"""RUV on AnnData."""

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
def ruv(
    adata: AnnData,
    test: Test,
    *,
    controls: Genes,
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
    version: Literal[2, 3, 4] = 3,
    n_factors: Rank = "auto",
    fdr: Fdr = "ash",
    options: Options | None = None,
    key_added: str | None = None,
    rng: Seed = 0,
) -> None:
    """Remove unwanted variation that control genes reveal.

    It needs many trustworthy controls: a hundred serve, ten do not. See :func:`scwash.stats.ruv`.

    Parameters
    ----------
    $data
    $controls
    version
        RUV2, RUV3 or RUV4. RUV3 leaves the controls untested.
    $n_factors
    $fdr
    $classical
    $key_added
    $rng

    $writes

    $example
    >>> sw.tl.ruv(adata, "sex", controls=adata.var["chromosome"] == "2", n_factors=5)
    >>> top = sw.get.results(adata, "ruv")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("ruv", locals())
