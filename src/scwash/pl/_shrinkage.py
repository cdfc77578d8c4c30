"""What adjustment and shrinkage do to the estimates."""

from anndata import AnnData
from matplotlib.axes import Axes

from .._results._select import one_fit
from ._docs import doc
from ._genes import tested
from ._style import BLUE, ORANGE, describe, effect_name, fit_name, guide, panel, points, top_legend


@doc
def shrinkage(
    adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None, ax: Axes | None = None
) -> Axes:
    """Plot the adjusted and the shrunken estimates against the raw ones.

    The hidden factors move `estimate` off the diagonal, and the prior then pulls `effect` towards zero.

    Parameters
    ----------
    $fit
    $ax

    $example
    >>> ax = sw.pl.shrinkage(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    table = tested(fit.table)
    ax = panel(ax)
    points(ax, table["estimate_ols"], table["estimate"], ORANGE, "adjusted", size=14)
    if fit.shrunk:
        points(ax, table["estimate_ols"], table["effect"], BLUE, "adjusted and shrunk", size=6)
    guide(ax, (0, 0), 1, "unmoved")
    top_legend(ax)
    return describe(ax, fit_name(fit), f"unadjusted {effect_name(fit)}", effect_name(fit))
