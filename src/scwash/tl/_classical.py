"""The classical methods on AnnData."""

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


@doc
def sva(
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
    """Estimate surrogate variables, and add them to the design.

    Counts end with voom, as in the usual sva and limma pipeline. See :func:`scwash.stats.sva`.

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
    >>> sw.tl.sva(adata, "sex", n_factors=5)
    >>> top = sw.get.results(adata, "sva")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("sva", locals())


@doc
def cate(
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
    controls: Genes | None = None,
    n_factors: Rank = "auto",
    calibration: Literal["mad", "controls"] | None = None,
    fdr: Fdr = "ash",
    options: Options | None = None,
    key_added: str | None = None,
    rng: Seed = 0,
) -> None:
    """Adjust for hidden factors by robust regression across genes, or by regression on controls.

    With `controls` and ``likelihood='t'`` it is the paper's variance-inflated version. See :func:`scwash.stats.cate`.

    Parameters
    ----------
    $data
    $controls
    $n_factors
    $calibration
    $fdr
    options
        The settings. Default: ``Options.paper(normalize=True)``.
    $key_added
    $rng

    $writes

    $example
    >>> sw.tl.cate(adata, "sex", n_factors=5, calibration="mad")
    >>> top = sw.get.results(adata, "cate")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("cate", locals())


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
