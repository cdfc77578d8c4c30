"""How the calls depend on the method, and on how much hidden batch is allowed."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._inputs._anndata._var import gene_names
from .._messages import InputError, arg
from .._results._select import one_comparison
from ..stats._types import Bools
from . import _style as style
from ._docs import doc
from ._genes import chosen

_ACROSS = "confounding: how much hidden batch is allowed"


@doc
def compare(adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None) -> Figure:
    """Plot each run of :func:`scwash.tl.compare`: its calls and π₀, and its agreement with every other run.

    The figures are those of the comparison as it was made: over all its genes, and at its `threshold`.

    Parameters
    ----------
    $compared

    $figure

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()
    >>> _ = sw.tl.compare(adata, "sex")
    >>> fig = sw.pl.compare(adata)
    $close
    """
    stored = one_comparison(adata, key, group, contrast)
    runs, params = stored.runs, stored.record["params"]
    names, fdr = list(runs["run"]), runs.reindex(columns=["fdr"])["fdr"]  # older files do not record it

    fig, axes = style.figure(2, 2, (8 + 0.4 * len(names), 4.5 + 0.5 * len(names)))
    bars = {
        "calls": (f"Genes called at a threshold of {params['threshold']:g}", "{:,.0f}"),
        "pi0": ("Estimated share of genes with no effect", "{:.3f}"),
    }
    for ax, (column, (title, number)) in zip(axes[:2], bars.items(), strict=True):
        absent = (fdr == "bh") & (column == "pi0")  # Benjamini and Hochberg's rule takes it to be 1
        texts = np.where(absent, "not estimated", runs[column].map(number.format))
        drawn = ax.barh(np.arange(len(runs)), runs[column].mask(absent, 0), color=style.BLUE)
        ax.bar_label(drawn, texts, padding=3, fontsize="small")
        ax.set_xlim(0, 1.18 * max(runs[column].max(), 1))
        style.name_ticks(ax.yaxis, names)
        style.describe(ax, title)
    grids = {
        "jaccard": "Overlap: called by both / called by either",
        "spearman": "Correlation of the genes' ranks",
    }
    for ax, (column, title) in zip(axes[2:], grids.items(), strict=True):
        style.shares(ax, stored.pairs.pivot(index="run", columns="other", values=column).loc[names, names])
        style.describe(ax, title)
    return style.headline(fig, style.comparison_name(params, stored.info["group"], stored.info["contrast"]))


@doc
def sensitivity(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    genes: int | Iterable[str] = 24,
    gene_symbols: str | None = None,
) -> Figure:
    """Plot how the list of calls shrinks as more hidden batch is allowed, and which genes hold throughout.

    It draws a :func:`scwash.tl.compare` over several values of `confounding`, at that call's `threshold`.

    Parameters
    ----------
    $compared
    genes
        How many genes to show, or their names. About half are the most certain of those that hold throughout, and
        the others the most certain of those lost at each step.
    $gene_symbols

    $figure

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()
    >>> _ = sw.tl.compare(adata, "sex", confounding=[0, 0.5, 1])
    >>> fig = sw.pl.sensitivity(adata, gene_symbols="symbol")
    $close
    """
    stored = one_comparison(adata, key, group, contrast)
    if not stored.is_sensitivity:
        raise InputError(
            f"That comparison is not of one method at several values of {arg('confounding')}. "
            f"Draw it with sw.pl.compare, or run sw.tl.compare with {arg('confounding', [0, 0.3, 0.65, 1])}."
        )
    runs, params = stored.runs.sort_values("confounding"), stored.record["params"]
    called, qvalues = (table[list(runs["run"])].to_numpy() for table in (stored.called, stored.qvalues))
    table = pd.DataFrame(
        {
            "gene": adata.var_names,
            "name": gene_names(adata, gene_symbols),
            "status": np.where(np.isnan(qvalues).all(1), "untested", "tested"),
            "held": np.logical_and.accumulate(called, axis=1).sum(1),
            "qvalue": qvalues.mean(1),
        }
    )
    if isinstance(genes, Iterable):
        shown = chosen(table, genes, "`genes`")
    else:
        shown = chosen(_in_turn(table[called.any(1)], len(runs)), genes, "`genes`")
        shown = shown.sort_values(["held", "qvalue"], ascending=[False, True])

    fig, (counts, fates) = style.figure(1, 2, style.tall(shown["name"], 9.5, 3.2, row=0.16))
    values = [f"{value:g}" for value in runs["confounding"]]
    _draw_counts(counts, called, values)
    _draw_fates(fates, called[shown.index], shown["name"], values)
    style.caption(
        fig,
        "At 0 the groups differ in batch only by chance, as after randomising. At 1 a batch may coincide with them. "
        f"Calls are at a threshold of {params['threshold']:g}.",
    )
    return style.headline(fig, style.comparison_name(params, stored.info["group"], stored.info["contrast"]))


def _in_turn(table: pd.DataFrame, steps: int) -> pd.DataFrame:
    """Alternate between the genes that hold throughout, and those lost at each step in turn."""
    table = table.sort_values("qvalue")
    turn = table.groupby("held").cumcount()
    lost = table["held"] < steps
    return table.iloc[np.argsort(np.where(lost, turn * table["held"][lost].nunique(), turn), kind="stable")]


def _draw_counts(ax: Axes, called: Bools, values: list[str]) -> None:
    always, totals, places = called.all(1).sum(), called.sum(0), range(len(values))
    ax.bar(places, always, color=style.BLUE, label=f"{always:,} called at every value")
    rest = ax.bar(places, totals - always, bottom=always, color=style.ORANGE, label="called at some")
    ax.bar_label(rest, [f"{total:,}" for total in totals], padding=2, fontsize="small")
    ax.set_ylim(0, 1.1 * totals.max(initial=1))
    ax.locator_params("y", integer=True)
    style.name_ticks(ax.xaxis, values)
    style.top_legend(ax)
    style.describe(ax, "How long is the list?", _ACROSS, "genes called")


def _draw_fates(ax: Axes, called: Bools, names: pd.Series, values: list[str]) -> None:
    if not len(called):
        style.blank(ax, "Which genes hold?", "There is no called gene to show.")
        return
    always = called & called.all(1, keepdims=True)
    for where, color, label, size in (
        (always, style.BLUE, "at every value", 40),
        (called & ~always, style.ORANGE, "called here", 40),
        (~called, style.GREY, "not called", 8),
    ):
        rows, columns = np.nonzero(where)
        style.points(ax, columns, rows, color, label, size)
    style.name_ticks(ax.xaxis, values)
    style.name_ticks(ax.yaxis, names)
    ax.set_xlim(-0.5, len(values) - 0.5)
    style.top_legend(ax)
    style.describe(ax, "Which genes hold? Some of each kind", _ACROSS)
