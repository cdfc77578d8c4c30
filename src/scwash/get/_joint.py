"""One test for each gene across a call's contrasts."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import loaded
from .._results._format import OK
from .._results._load import StoredFit
from .._results._select import design_correlation, stored_fits
from ..stats._joint import f_test, own_f_test
from ..stats._numerics._arrays import scatter
from ..stats._shrink._significance import benjamini_hochberg
from ..stats._types import Floats
from ._docs import doc
from ._genes import gene_labels


@doc
def joint(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrasts: Iterable[object] | str | None = None,
    gene_symbols: str | None = None,
) -> pd.DataFrame:
    """Test whether each gene differs anywhere: in any level, at any time, or in any column of a term.

    This answers the question of DESeq2's likelihood-ratio test. It is an F test on the adjusted estimates, before
    shrinkage, and with no hidden factors and ξ = 1 it is limma's moderated F. A contrast that the others imply, as
    one of those of ``reference="rest"``, adds no degree of freedom.

    MOUTHWASH and BACKWASH adjust all the contrasts together for this test, so it is the same for any reference level
    or way of writing the term. A choice of `contrasts` combines their separate adjustments.

    Parameters
    ----------
    $adata
    $key
    group
        One level of `within`. Default: all, each tested apart.
    contrasts
        The tested levels or named contrasts to test together. Default: all.
    gene_symbols
        A column of `var` to add as `symbol`. A gene that has none keeps its own name.

    Returns
    -------
    A row for each `gene`, and each `group` if the call had `within`: the F statistic `stat`, its `pvalue`, and
    `qvalue`, the p-value adjusted by Benjamini and Hochberg's rule. The smallest come first, and untested genes last.

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()
    >>> adata.obs["group"] = [f"{sex} {i % 2}" for i, sex in enumerate(adata.obs["sex"])]
    >>> sw.tl.mouthwash(adata, "group")
    >>> adata.var.loc[sw.get.joint(adata)["gene"][0], "chromosome"]
    'Y'
    """
    groups: dict[str, list[StoredFit]] = {}
    for fit in stored_fits(adata, key, group, contrasts):
        groups.setdefault(fit.info["group"], []).append(fit)
    names = gene_labels(adata, gene_symbols)
    table = pd.concat(
        names.assign(**{"group": name} if name else {}).join(_test(fits)) for name, fits in groups.items()
    )
    return table.sort_values(["pvalue", "stat"], ascending=[True, False], ignore_index=True)


def _test(fits: list[StoredFit]) -> pd.DataFrame:
    stats = np.column_stack([fit.table["stat"].to_numpy(float) for fit in fits])
    tested = ~np.isnan(stats).any(1)
    if (stored := _stored(fits)) is not None:
        stat, pvalue = stored[["stat", "pvalue"]].to_numpy(float)[tested].T
    else:
        # Contrasts between and within blocks differ in their degrees of freedom, and the fewest are the safe choice.
        xi, df = np.array([fit.info["xi"] for fit in fits]), min(fit.info["df"] for fit in fits)
        if (own := _own_correlations(fits)) is not None:
            own_df = np.min([np.broadcast_to(fit.df(fit.table), len(stats)) for fit in fits], axis=0)
            stat, pvalue = own_f_test(stats[tested], own[tested], xi, own_df[tested])
        else:
            stat, pvalue = f_test(stats[tested], design_correlation(fits), xi, df)
    columns = {"stat": stat, "pvalue": pvalue, "qvalue": benjamini_hochberg(pvalue)}
    return pd.DataFrame({name: scatter(values, tested) for name, values in columns.items()})


def _stored(fits: list[StoredFit]) -> pd.DataFrame | None:
    """Return the test that was made with the fits, if they are all of their group's."""
    if len(fits) < len(_of_group(fits[0])):
        return None
    return next((joint for fit in fits if (joint := fit.joint) is not None), None)


def _of_group(fit: StoredFit) -> list[str]:
    rows = loaded(fit.record["fits"])
    return list(rows["fit"][(rows["group"] == fit.info["group"]) & (rows["status"] == OK)])


def _own_correlations(fits: list[StoredFit]) -> Floats | None:
    """Return each gene's correlations, genes by fits by fits, where gaps make them differ."""
    if len(fits) == 1:
        return np.ones((fits[0].adata.n_vars, 1, 1)) if "df" in fits[0].table else None
    positions = pd.Index(_of_group(fits[0])).get_indexer([fit.name for fit in fits])
    stored = [each[:, positions] for fit in fits if (each := fit.own_correlation) is not None]
    return np.stack(stored, axis=1) if stored else None
