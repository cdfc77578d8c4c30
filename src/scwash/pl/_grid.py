"""Draw one fit in one panel, or all the fits of a call side by side."""

import math
from collections.abc import Callable

from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._inputs._anndata._matrix import loaded
from .._results._format import OK
from .._results._load import StoredFit
from .._results._select import one_fit, stored_fits
from ._style import caption, figure, panel, shortened

CELL = (4.0, 3.5)


def each_fit(
    adata: AnnData,
    key: str | None,
    group: object,
    contrast: object,
    ax: Axes | None,
    draw: Callable[[Axes, StoredFit], Axes],
) -> Axes | Figure:
    """Return the axes of the only fit, or a figure with a panel for each. A given `ax` holds only one."""
    fits = stored_fits(adata, key, group, contrast) if ax is None else [one_fit(adata, key, group, contrast)]
    if len(fits) == 1:
        return draw(panel(ax), fits[0])
    rows, columns = shape(len(fits))
    fig, axes = figure(rows, columns, (CELL[0] * columns, CELL[1] * rows))
    for own, fit in zip(axes, fits, strict=False):
        draw(own, fit)
    for spare in axes[len(fits) :]:
        spare.remove()
    if group is None and (note := unfitted(fits[0])):
        caption(fig, note)
    return fig


def shape(count: int) -> tuple[int, int]:
    """Return the rows and columns of a grid that is about square, or one row of up to three."""
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    return math.ceil(count / columns), columns


def unfitted(fit: StoredFit) -> str:
    """Name the groups of the same call that have no fit at all, if there are any."""
    fits = loaded(fit.record["fits"])
    absent = fits["group"][~fits["group"].isin(fits["group"][fits["status"] == OK])].unique()
    return f"Could not be fitted: {', '.join(map(shortened, absent))}. sw.get.summary says why." * bool(len(absent))
