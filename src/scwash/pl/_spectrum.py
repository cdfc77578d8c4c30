"""The evidence for the number of factors."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .._results._select import one_fit
from ._docs import doc
from ._style import BLUE, DASHED, GREY, blank, describe, fit_name, panel, plain_log, points, top_legend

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
    ax = panel(ax)
    if not fit.has_samples or fit.spectrum.empty:
        return blank(ax, fit_name(fit), "The fit made no search for factors in the residuals.")
    values, edge = fit.spectrum.query(f"eigenvalue > {_NEGLIGIBLE}")[["eigenvalue", "threshold"]].to_numpy().T
    if len(values) < 2:
        return blank(ax, fit_name(fit), "There are too few replicates to look for factors.")
    ranks, above = np.arange(1, len(values) + 1), np.logical_and.accumulate(values > edge)

    points(ax, ranks[~above], values[~above], GREY, "within noise" if not np.isnan(edge).all() else None, size=18)
    if not np.isnan(edge).all():
        points(ax, ranks[above], values[above], BLUE, f"{above.sum()} above noise", size=18)
        ax.plot(ranks, edge, label="limit of noise", **DASHED)
        top_legend(ax)
    if values.max() > 10 * values.min():
        plain_log(ax.yaxis)
    ax.locator_params("x", integer=True, min_n_ticks=1)
    return describe(
        ax,
        fit_name(fit),
        f"component (the fit keeps {fit.info['n_factors']})",
        "relative variance",
    )
