"""Hidden factors against recorded variables."""

from collections.abc import Sequence

import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .. import get
from .._results._select import one_fit
from ._docs import doc
from ._style import NO_FACTORS, blank, colorbar, describe, factors_title, fit_name, panel, shares, tall


@doc
def associations(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    columns: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the R² of each hidden factor on each column of `obs`, from :func:`scwash.get.associations`.

    A star marks a p-value below 0.05 after Bonferroni's correction for all the cells shown.

    Parameters
    ----------
    $fit
    $columns
    $ax

    $example
    >>> adata.obs["depth"] = adata.X.sum(axis=1)
    >>> ax = sw.pl.associations(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    if not fit.factor_names:
        return blank(panel(ax), fit_name(fit), NO_FACTORS)
    table = get.associations(adata, key, group=group, contrast=contrast, columns=columns)
    if table.empty:
        return blank(panel(ax), fit_name(fit), "No column of obs can be tested against the factors.")
    names, count = table["column"].unique(), len(fit.factor_names)
    r2, pvalue = (table[name].to_numpy().reshape(len(names), count) for name in ("r2", "pvalue"))

    ax = panel(ax, tall(names, min(3.2 + 0.4 * count, 14)))
    image = shares(ax, pd.DataFrame(r2, names, range(1, count + 1)), pvalue < 0.05 / pvalue.size)
    colorbar(ax, image, "share of the factor\nexplained (R²)")
    return describe(ax, factors_title(fit), "hidden factor\n* more than chance: p < 0.05 after Bonferroni")
