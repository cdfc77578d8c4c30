"""The hidden factors: how many there are, where the samples lie on them, and what they may stand for."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .. import get
from .._messages import InputError
from .._rebuild._samples import Samples
from .._results._select import one_fit
from . import _style as style
from ._docs import doc
from ._genes import chosen, gene_table
from ._obs import MOST_NAMED_SAMPLES, sample_names, scatter_samples, tested_values

_NEGLIGIBLE = 1e-8


@doc
def spectrum(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None, ax: Axes | None = None
) -> Axes:
    """Plot the eigenvalues of the residuals against the most that noise alone would give.

    By default MOUTHWASH and BACKWASH keep the factors above the line. For each contrast they may add one more, which
    combines the many weak factors below it.

    Parameters
    ----------
    $fit
    $ax

    $example
    >>> ax = sw.pl.spectrum(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    ax = style.panel(ax)
    if not fit.has_samples or fit.spectrum.empty:
        return style.blank(ax, style.fit_name(fit), "The fit made no search for factors in the residuals.")
    values, edge = fit.spectrum.query(f"eigenvalue > {_NEGLIGIBLE}")[["eigenvalue", "threshold"]].to_numpy().T
    if len(values) < 2:
        return style.blank(ax, style.fit_name(fit), "There are too few replicates to look for factors.")
    ranks, above = np.arange(1, len(values) + 1), np.logical_and.accumulate(values > edge)

    has_edge = not np.isnan(edge).all()
    style.points(ax, ranks[~above], values[~above], style.GREY, "within noise" if has_edge else None, size=18)
    if has_edge:
        style.points(ax, ranks[above], values[above], style.BLUE, f"{above.sum()} above noise", size=18)
        ax.plot(ranks, edge, label="limit of noise", **style.DASHED)
        style.top_legend(ax)
    if values.max() > 10 * values.min():
        style.plain_log(ax.yaxis)
    ax.locator_params("x", integer=True, min_n_ticks=1)
    return style.describe(
        ax, style.fit_name(fit), f"component (the fit keeps {fit.info['n_factors']})", "relative variance"
    )


@doc
def factors(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    color: str | None = None,
    factors: int | Sequence[int] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the samples along two hidden factors, or along one.

    Parameters
    ----------
    $fit
    $color
    factors
        One or two factors, counted from 1. Default: the first two.
    $ax

    $example
    >>> ax = sw.pl.factors(adata, color="sex", factors=(1, 3))
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    if not fit.factor_names:
        return style.blank(style.panel(ax), style.fit_name(fit), style.NO_FACTORS)
    samples = Samples.of(fit)
    names = fit.factor_names[:2] if factors is None else [fit.factor_name(k) for k in np.ravel(factors).tolist()]
    if len(names) not in (1, 2):
        raise InputError(f"`factors` must be one or two numbers; got {factors!r}.")
    colors = tested_values(samples) if color is None else samples.annotation(color, "`color`")
    x, y = ["sample", *names][-2:]
    table = samples.factors.assign(sample=np.arange(len(samples.table)))

    ax = style.panel(ax, (6, 4.2))
    scatter_samples(ax, table[x].to_numpy(), table[y].to_numpy(), colors)
    if x == "sample" and len(table) <= MOST_NAMED_SAMPLES:
        style.name_ticks(ax.xaxis, sample_names(samples))
    return style.describe(ax, style.factors_title(fit), *(name.replace("factor_", "hidden factor ") for name in (x, y)))


@doc
def loadings(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    factor: int = 1,
    genes: int | Iterable[str] = 20,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the largest loadings of one hidden factor, to see what it might stand for.

    Parameters
    ----------
    $fit
    factor
        The factor, counted from 1.
    genes
        How many genes to show, or their names.
    $gene_symbols
    $ax

    $example
    >>> ax = sw.pl.loadings(adata, factor=2, gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    if not fit.factor_names:
        return style.blank(style.panel(ax), style.fit_name(fit), style.NO_FACTORS)
    table = gene_table(fit, gene_symbols)
    table["loading"] = fit.alpha[table.index, fit.factor_names.index(fit.factor_name(factor))]
    table = chosen(table.sort_values("loading", key=np.abs, ascending=False), genes, "`genes`")

    ax = style.panel(ax, style.tall(table["name"]))
    ax.barh(np.arange(len(table)), table["loading"], color=style.BLUE)
    style.zero_line(ax)
    style.name_ticks(ax.yaxis, table["name"])
    scale = f"loading: change in {style.expression_name(fit)}\nfor one unit of hidden factor {factor}"
    return style.describe(ax, style.factors_title(fit), scale)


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
        return style.blank(style.panel(ax), style.fit_name(fit), style.NO_FACTORS)
    table = get.associations(adata, key, group=group, contrast=contrast, columns=columns)
    if table.empty:
        return style.blank(style.panel(ax), style.fit_name(fit), "No column of obs can be tested against the factors.")
    names, count = table["column"].unique(), len(fit.factor_names)
    r2, pvalue = (table[name].to_numpy().reshape(len(names), count) for name in ("r2", "pvalue"))

    ax = style.panel(ax, style.tall(names, min(3.2 + 0.4 * count, 14)))
    image = style.shares(ax, pd.DataFrame(r2, names, range(1, count + 1)), pvalue < 0.05 / pvalue.size)
    style.colorbar(ax, image, "share of the factor\nexplained (R²)")
    return style.describe(ax, style.factors_title(fit), "hidden factor\n* more than chance: p < 0.05 after Bonferroni")
