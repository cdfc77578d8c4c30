"""Adaptive shrinkage of another tool's results."""

from collections.abc import Sequence

import pandas as pd
from anndata import AnnData

from .. import stats
from .._inputs._estimates import read_estimates
from .._inputs._request import Genes, check_options, check_rng
from .._inputs._values._genes import gene_mask
from .._messages import arg
from .._results._layout import describe_genes, shrunken_output
from .._results._write import check_destination, store
from .._words._summary import announce
from ..stats._options import Options
from ..stats._types import Seed
from ._docs import doc


@doc
def ash(
    adata: AnnData,
    table: pd.DataFrame | None = None,
    *,
    estimate: str | None = None,
    se: str | None = None,
    alpha: Sequence[str] | None = None,
    controls: Genes | None = None,
    options: Options | None = None,
    key_added: str | None = None,
    rng: Seed = 0,
) -> None:
    """Shrink estimates and standard errors from any tool, and give them error rates.

    Given loadings too, this is MOUTHWASH's second step. See :func:`scwash.stats.ash`.

    Parameters
    ----------
    adata
        Where the results go. Its values are not read.
    table
        A table indexed by gene, such as PyDESeq2's ``results_df`` before shrinkage. Default: ``adata.var``.
    estimate
        The column of estimates. Those of PyDESeq2, DESeq2 and scwash are found without it.
    se
        The column of standard errors. Zero means exact, infinite uninformative, and missing untested.
    alpha
        Columns of loadings on hidden factors.
    controls
        Genes known not to change: a column of `var`, booleans or names.
    options
        The settings. Default: ``Options(resolution=0)``. The likelihood is normal unless `df` is among them.
    $key_added
    $rng

    $writes

    $example
    >>> sw.tl.voom(adata, "sex", fdr="bh")
    >>> sw.tl.ash(adata, adata.varm["voom"], estimate="estimate", se="estimate_se")
    >>> bool(adata.varm["ash"]["effect"].std() < adata.varm["voom"]["effect"].std())
    True
    """
    key = "ash" if key_added is None else key_added
    check_destination(adata, key)
    check_options(options)
    check_rng(rng)
    given = read_estimates(adata, table, estimate, se, alpha)
    mask = None if controls is None else gene_mask(adata, controls, arg("controls"))[given.known]
    loadings = None if alpha is None else given.alpha
    result = stats.ash(given.estimate, given.se, alpha=loadings, controls=mask, options=options, rng=rng)
    params = given.columns | {"controls": describe_genes(controls), "options": result.options, "rng": rng}
    store(adata, key, "ash", params, shrunken_output(adata, key, given, result))
    announce(adata, key)
