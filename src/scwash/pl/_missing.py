"""Where values are missing."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._inputs._values._gaps import LEAST_VALUES, lacking
from .._rebuild._samples import Samples
from .._results._select import one_fit
from ..stats._types import Bools
from . import _style as style
from ._docs import doc
from ._labels import Labels
from ._obs import sample_names, scatter_samples, tested_values

_KINDS = {
    "tested": ("tested", style.BLUE),
    "too_few_values": ("too few values", style.GREY),
    "non_finite": ("set aside", style.GREY),
    "one_group": ("in one group only", style.RED),
}


@doc
def missing(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None, color: str | None = None
) -> Figure:
    """Plot where values are missing: by sample, and by each gene's mean intensity.

    A sample that lacks far more than the others is named. If weak genes lack the most, values go missing because
    they are low, and the fold changes of those genes come out too small. See :doc:`/proteins`.

    Parameters
    ----------
    $fit
    $color

    $figure

    Examples
    --------
    >>> import numpy as np, scwash as sw
    >>> adata = sw.datasets.geuvadis()
    >>> adata.X = np.where(adata.X < 10, np.nan, np.log2(adata.X + 1))
    >>> sw.tl.ols(adata, "sex")
    >>> fig = sw.pl.missing(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    samples, status = Samples.of(fit), fit.table["status"]
    genes = np.flatnonzero(status.isin(_KINDS))
    y = samples.logs(genes)
    gaps = ~np.isfinite(y)
    seen = (~gaps).sum(0)
    fig, (by_sample, by_mean) = style.figure(1, 2, (11, 4.6))
    _draw_samples(by_sample, samples, gaps[:, seen >= min(LEAST_VALUES, seen.max(initial=0))], color)

    means = np.where(gaps, 0, y).sum(0) / np.maximum(seen, 1)
    for name, (label, shade) in _KINDS.items():
        if (own := (status.to_numpy()[genes] == name) & (seen > 0)).any():
            style.points(by_mean, means[own], 100 * gaps.mean(0)[own], shade, f"{label} ({own.sum():,})")
    by_mean.set_ylim(-3, 103)
    style.top_legend(by_mean)
    style.describe(
        by_mean, "by intensity", f"gene's mean {style.expression_name(fit)}, where seen", "samples that lack it (%)"
    )
    note = "If the weakest genes lack the most, values go missing for being low, and their changes come out too small."
    return style.headline(style.caption(fig, note if gaps.any() else "No value is missing."), style.fit_name(fit))


def _draw_samples(ax: Axes, samples: Samples, gaps: Bools, color: str | None) -> None:
    share, named = 100 * gaps.mean(1), np.flatnonzero(lacking(gaps))
    spots = np.column_stack([share.argsort(kind="stable").argsort() + 1, share])
    colors = tested_values(samples) if color is None else samples.annotation(color, "`color`")
    scatter_samples(ax, spots[:, 0], share, colors)
    ax.axhline(np.median(share), **style.DASHED)
    ax.set(ylim=(0, max(1.15 * share.max(), 1)), xticks=[])
    Labels(ax, map(style.shortened, sample_names(samples)[named]), spots[named], spots)
    style.describe(
        ax, "by sample", f"{len(share):,} samples, the most complete first", "genes missing (%; dashed: median)"
    )
