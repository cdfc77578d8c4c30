"""MOUTHWASH and BACKWASH on AnnData."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd
from anndata import AnnData

from .._inputs._request import Genes, Test
from ..stats._options import Options
from ..stats._types import Rank, Seed
from ._docs import doc
from ._run import run


@doc
def mouthwash(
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
    confounding: float | None = None,
    options: Options | None = None,
    key_added: str | None = None,
    rng: Seed = 0,
) -> None:
    """Test for differential expression while allowing for hidden confounders. Start here.

    Hidden factors are estimated from the residuals. Their tie to the tested variable and the distribution of true
    effects are then fitted together, which gives shrunken effects and error rates. See :doc:`/method`.

    Parameters
    ----------
    $data
    $controls
    $n_factors
    $confounding
    $options
    $key_added
    $rng

    $writes

    $example
    >>> sw.tl.mouthwash(adata, "sex")
    >>> top = sw.get.results(adata, "mouthwash")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("mouthwash", locals())


@doc
def backwash(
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
    confounding: float | None = None,
    options: Options | None = None,
    key_added: str | None = None,
    rng: Seed = 0,
) -> None:
    """Fit MOUTHWASH's model with a prior on the confounding, by variational Bayes.

    It differs from :func:`mouthwash` only where genes are few and factors many, when the prior holds back a noisy
    adjustment. The table of fits gains φ, and its objective is the ELBO. See :func:`scwash.stats.backwash`.

    Parameters
    ----------
    $data
    $controls
    $n_factors
    $confounding
    $options
    $key_added
    $rng

    $writes

    $example
    >>> sw.tl.backwash(adata, "sex")
    >>> top = sw.get.results(adata, "backwash")["gene"].iloc[0]
    >>> adata.var.loc[top, "chromosome"]
    'Y'
    """
    run("backwash", locals())
