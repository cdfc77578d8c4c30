"""Single genes, before and after adjustment."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._obs import is_number
from .._messages import InputError
from .._names import listed
from .._rebuild._covariates import Remove
from .._rebuild._samples import Samples
from .._results._load import StoredFit
from .._results._select import one_fit
from ..stats._calls import THRESHOLD
from ..stats._types import Floats
from ._docs import doc
from ._genes import chosen, gene_table, require_tested
from ._obs import STAGES, along_contrast, before_and_after, covariates, scatter_samples, tested_values
from ._set_scores import names_sets, set_scores
from ._style import (
    GREY,
    INK,
    caption,
    describe,
    effect_name,
    expression_name,
    fit_name,
    headline,
    name_ticks,
    panel,
    sheet,
    shortened,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GOLDEN = 0.618034  # its multiples spread evenly, so the jitter needs no random numbers
_MOST_GENES = 30


@doc
def gene(
    adata: AnnData,
    gene: str | Iterable[str] | int,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    color: str | None = None,
    remove: Remove | None = False,
    pairs: str | bool = True,
    threshold: float = THRESHOLD,
    gene_symbols: str | None = None,
    as_set: bool = False,
) -> Figure:
    """Plot genes in each sample against the tested variable, before and after the hidden factors are removed.

    The reference comes first. The values are those of :func:`scwash.get.adjusted`. After adjustment they look less
    noisy than they are. Of several levels, only the two of the contrast are set right.

    Parameters
    ----------
    $adata
    gene
        A gene's name or symbol, several of them, or how many of the most certain genes to show. A name that no gene has
        may be that of a set which :func:`scwash.tl.gene_sets` tested, to show its score.
    $key
    $which
    $color
    $remove
    pairs
        A column of `obs` whose samples to join by lines, or `False` for none. Default: the fit's `block`, or else a
        covariate that pairs the samples.
    $threshold
    $gene_symbols
    as_set
        Take `gene` for sets even where genes have the same names, as transcription factors do.

    $figure

    Examples
    --------
    $fitted
    >>> fig = sw.pl.gene(adata, ["USP9X", "KDM6A"], gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    genes, samples = gene_table(fit, gene_symbols, threshold), Samples.of(fit)
    gene = list(gene) if isinstance(gene, Iterable) and not isinstance(gene, str) else gene
    if as_set or names_sets(fit, genes, gene):
        table, stages = set_scores(samples, gene, remove, threshold, _MOST_GENES)
        scale = "score of the set"
    else:
        table, scale = _shown(genes, gene), expression_name(fit)
        stages = before_and_after(samples, table.index.to_numpy(), remove)
    x = along_contrast(samples)
    colors = tested_values(samples) if color is None else samples.annotation(color, "`color`")
    if color is None and colors is not None and is_number(colors):
        colors = None
    own_key = colors is not None and colors.name != x.name  # else the ticks explain the colours
    partners = _partners(samples, x, pairs)

    columns = min(len(table), 2 if len(table) <= 4 else 3)
    rows = math.ceil(len(table) / columns)
    fig = sheet((7.5, 4.4) if len(table) == 1 else (4.8 * columns, 0.8 + 3 * rows))
    grid = fig.add_gridspec(rows, columns)
    for k, (_, row) in enumerate(table.iterrows()):
        part = fig.add_subfigure(grid[k])
        part.suptitle(_verdict(fit, row), fontsize="medium", parse_math=False)
        for after, ax in enumerate(map(panel, part.subplots(1, 2, sharey=True))):
            y, keyed = (stages.after if after else stages.before)[:, k], own_key and bool(after) and k == columns - 1
            scatter_samples(ax, _positions(ax, x, y, partners), y, colors, explained=keyed)
            describe(ax, "", shortened(x.name), "" if after else scale)
            ax.set_title(STAGES[after], fontsize="small")
    marks = ["Each point is a sample.", "Bars are means." * (not is_number(x))]
    marks += [] if partners is None else [f"Grey lines join samples of the same {shortened(partners.name)}."]
    return headline(caption(fig, " ".join(filter(None, [*marks, stages.removed]))), fit_name(fit))


def _shown(table: pd.DataFrame, genes: str | Iterable[str] | int) -> pd.DataFrame:
    table = require_tested(chosen(table, genes, "`gene`"))
    if isinstance(genes, Iterable) and len(twins := table[table.duplicated("asked", keep=False)]):
        twins = twins[twins["asked"] == twins["asked"].iloc[0]]
        raise InputError(
            f"{twins['asked'].iloc[0]!r} names several genes: {listed(twins['gene'])}. Pass one of those names, after "
            "adata.var_names_make_unique() if they repeat."
        )
    if not 1 <= len(table) <= _MOST_GENES:
        raise InputError(f"`gene` must give 1 to {_MOST_GENES} genes; got {len(table):,}. sw.pl.heatmap shows more.")
    return table


def _verdict(fit: StoredFit, row: pd.Series) -> str:
    rate = "lfsr" if fit.shrunk and "lfsr" in row else "qvalue"
    called = "called" if row["called"] else "not called"
    return f"{shortened(row['name'])}: {called}\n{effect_name(fit)} {row['effect']:.3g}, {rate} {row[rate]:.2g}"


def _partners(samples: Samples, x: pd.Series, pairs: str | bool) -> pd.Series | None:
    """Return the labels of the samples to join: those asked for, the blocks, or a covariate that pairs them."""
    if isinstance(pairs, str):
        return samples.annotation(pairs, "`pairs`", as_labels=True)
    block = samples.fit.params.get("block")
    candidates = [values for values in covariates(samples) if pairs and not is_number(values)]
    for values in sorted(candidates, key=lambda values: values.name != block):
        counts = x.groupby([values, x], observed=True).size()
        # Any label meets each value of a measured number only once, and that makes no series.
        paired = counts.max() == 1 and x.duplicated().any()
        if (values.name == block or paired) and len(counts) > values.nunique():
            return values
    return None


def _positions(ax: Axes, x: pd.Series, y: Floats, partners: pd.Series | None) -> Floats:
    """Return where the samples go, and join `partners`. Levels get a named place each, with a bar at their mean."""
    if is_number(x):
        spots = x.to_numpy(float)
    else:
        codes, places = x.cat.codes.to_numpy(), np.arange(len(x.cat.categories))
        ax.hlines(
            pd.Series(y).groupby(codes).mean().reindex(places), places - 0.35, places + 0.35, color=INK, linewidth=1.2
        )
        name_ticks(ax.xaxis, x.cat.categories)
        turns = np.arange(len(x)) if partners is None else partners.cat.codes.to_numpy()
        spots = np.where(codes < 0, np.nan, codes + 0.4 * (turns * _GOLDEN % 1 - 0.5))
    if partners is not None:
        for _, line in pd.Series(y, spots).groupby(partners.to_numpy()):
            ax.plot(line.groupby(level=0).mean().dropna(), color=GREY, linewidth=0.7, zorder=0.5)
    return spots
