"""voom on AnnData."""

from collections.abc import Sequence

import pandas as pd
from anndata import AnnData

from .._inputs._request import Genes, Test
from ..stats._options import Options
from ..stats._types import Fdr
from ._docs import doc
from ._run import run


@doc
def voom(
    adata: AnnData,
    test: Test,
    *,
    reference: object = None,
    covariates: str | Sequence[str] | None = None,
    design: str | pd.DataFrame | None = None,
    block: str | None = None,
    layer: str | None = None,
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
    """Analyse counts as limma-voom does, with no allowance for hidden factors.

    With ``fdr='bh'`` this is the usual limma analysis. See :func:`scwash.stats.voom`.

    Parameters
    ----------
    $count_data
    $fdr
    $classical
    $key_added

    $writes

    $example
    >>> sw.tl.voom(adata, "sex", fdr="bh")
    >>> top = sw.get.results(adata, "voom")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("voom", locals())
