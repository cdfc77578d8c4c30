"""The top genes, sample by sample."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .._inputs._anndata._obs import is_number
from .._rebuild._covariates import Remove
from .._rebuild._samples import Samples
from .._results._select import one_fit
from ..stats._calls import THRESHOLD
from ..stats._types import Floats
from ._docs import doc
from ._genes import call_rule, chosen, gene_table, require_tested
from ._obs import MOST_NAMED_SAMPLES, along_contrast, before_and_after, sample_names
from ._style import GREY, INK, blank, cells, colorbar, describe, expression_name, fit_name, panel, shortened, tall


@doc
def heatmap(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    genes: int | Iterable[str] = 30,
    adjusted: bool = True,
    remove: Remove | None = None,
    threshold: float = THRESHOLD,
    gene_symbols: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot some genes' expression in every sample, as a difference from each gene's mean.

    Samples are in the order of the tested variable, the reference first. A star marks each call. Genes picked for
    differing look different even where nothing changes, so trust the stars and not the pattern.

    Parameters
    ----------
    $fit
    genes
        How many of the most certain genes to show, sorted by effect; or their names, in the order wanted.
    adjusted
        Whether to remove the hidden factors first, as :func:`scwash.get.adjusted` does.
    $remove
    $threshold
    $gene_symbols
    $ax

    $example
    >>> ax = sw.pl.heatmap(adata, genes=20, gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    table = require_tested(chosen(gene_table(fit, gene_symbols, threshold), genes, "`genes`"))
    if table.empty:
        return blank(panel(ax), fit_name(fit), "There are no genes to show.")
    if not isinstance(genes, Iterable):
        table = table.sort_values("estimate", ascending=False)
    samples = Samples.of(fit)
    stages = before_and_after(samples, table.index.to_numpy(), remove if adjusted else False)
    y, note = (stages.after, stages.removed) if adjusted else (stages.before, "Not adjusted.")
    width = np.clip(3 + 0.2 * len(y), 5.5, 10)
    ax = panel(ax, tall(table["name"], width, 2.6, row=0.17))
    draw_heatmap(ax, samples, table, y, rule=call_rule(fit, threshold), note=note)
    return ax


def draw_heatmap(ax: Axes, samples: Samples, table: pd.DataFrame, y: Floats, *, rule: str, note: str) -> Axes:
    """Draw `y`, which has a column for each gene of `table`. `rule` says what was called, and `note` what `y` is."""
    fit, x = samples.fit, along_contrast(samples)
    order = np.argsort(np.asarray(x if is_number(x) else x.cat.codes), kind="stable")
    centred = (y - np.nanmean(y, axis=0))[order].T
    reach = np.nanquantile(np.abs(centred), 0.98) or 1  # so that a few extreme values do not bleach the rest
    names = [f"{'* ' * called}{name}" for called, name in zip(table["called"], table["name"], strict=True)]
    named = len(y) <= MOST_NAMED_SAMPLES
    frame = pd.DataFrame(centred, names, sample_names(samples)[order])
    image = cells(ax, frame, "RdBu_r", (-reach, reach), named_columns=named)
    if np.isnan(y).any():
        image.set_cmap(image.get_cmap().with_extremes(bad=GREY))
        note += " Grey: not seen."
    colorbar(ax, image, f"{expression_name(fit)} − gene's mean", extend="both")
    if not is_number(x):
        sizes = x.value_counts(sort=False)
        ends = sizes.cumsum().to_numpy() - 0.5
        ax.vlines(ends[:-1], -0.5, len(table) - 0.5, color=INK, linewidth=1.2)
        top = ax.secondary_xaxis("top")
        top.set_ticks(ends - sizes.to_numpy() / 2, map(shortened, sizes.index), parse_math=False)
        top.tick_params(length=0, labelrotation=90 * (sum(len(shortened(name)) + 2 for name in sizes.index) > 50))
        top.spines[:].set_visible(False)
    across = f"{len(y):,} samples, by {'rising ' * is_number(x)}{shortened(x.name)}"
    stars = f"* {rule}" if table["called"].any() else "None of these genes is called."
    return describe(ax, fit_name(fit), f"{across}\n{note}\n{stars}")
