"""Agreement between runs."""

import numpy as np
from anndata import AnnData
from matplotlib.figure import Figure

from .._results._select import one_comparison
from ._docs import doc
from ._style import BLUE, comparison_name, describe, figure, headline, name_ticks, shares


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

    fig, axes = figure(2, 2, (8 + 0.4 * len(names), 4.5 + 0.5 * len(names)))
    bars = {
        "calls": (f"Genes called at a threshold of {params['threshold']:g}", "{:,.0f}"),
        "pi0": ("Estimated share of genes with no effect", "{:.3f}"),
    }
    for ax, (column, (title, style)) in zip(axes[:2], bars.items(), strict=True):
        absent = (fdr == "bh") & (column == "pi0")  # Benjamini and Hochberg's rule takes it to be 1
        texts = np.where(absent, "not estimated", runs[column].map(style.format))
        drawn = ax.barh(np.arange(len(runs)), runs[column].mask(absent, 0), color=BLUE)
        ax.bar_label(drawn, texts, padding=3, fontsize="small")
        ax.set_xlim(0, 1.18 * max(runs[column].max(), 1))
        name_ticks(ax.yaxis, names)
        describe(ax, title)
    grids = {
        "jaccard": "Overlap: called by both / called by either",
        "spearman": "Correlation of the genes' ranks",
    }
    for ax, (column, title) in zip(axes[2:], grids.items(), strict=True):
        shares(ax, stored.pairs.pivot(index="run", columns="other", values=column).loc[names, names])
        describe(ax, title)
    return headline(fig, comparison_name(params, stored.info["group"], stored.info["contrast"]))
