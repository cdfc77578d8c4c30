"""Draw samples, coloured by a column of `obs`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from .._inputs._obs import is_number
from .._results._samples import Samples
from ..stats._types import Floats
from ._style import BLUE, GREY, MOST_VECTOR_POINTS, PALETTE, colorbar, legend, points, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dv"
_LEGEND_ROWS = 15


def tested_values(samples: Samples) -> pd.Series | None:
    """Return the tested variable, if it is a column of `obs`."""
    params = samples.fit.params
    if params.get("test") not in samples.obs:
        return None
    return samples.annotation(params["test"], "`test`", as_labels=params.get("reference") is not None)


def scatter_samples(ax: Axes, x: Floats, y: Floats, colors: pd.Series | None, *, explained: bool = True) -> None:
    """Draw a point for each sample and, if `explained`, a key to the colours."""
    size = min(max(3000 / len(x), 3), 30)
    if colors is None:
        points(ax, x, y, BLUE, size=size)
        return
    known = colors.notna().to_numpy()
    if is_number(colors):
        many = len(x) > MOST_VECTOR_POINTS
        drawn = ax.scatter(x[known], y[known], size, colors[known], cmap="viridis", linewidths=0, rasterized=many)
        if explained:
            colorbar(ax, drawn, str(colors.name))
        points(ax, x[~known], y[~known], GREY, size=size)
        return

    levels = colors.cat.categories
    # The two counts share no divisor, so that colour and marker together tell this many levels apart.
    distinct = len(levels) <= len(PALETTE) * len(_MARKERS)
    for k, level in enumerate(levels):
        own = (colors == level).to_numpy()
        points(ax, x[own], y[own], PALETTE[k % len(PALETTE)], shortened(level), size, _MARKERS[k % len(_MARKERS)])
    if not known.all():
        points(ax, x[~known], y[~known], GREY, "missing", size)
    if explained and distinct:
        legend(ax, "upper left", (1, 1), 1 + (len(levels) - 1) // _LEGEND_ROWS, shortened(colors.name))
