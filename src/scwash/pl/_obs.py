"""What the plots of samples share: their order, names, colours and expression."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._inputs._obs import is_number
from .._results._load import StoredFit
from .._results._samples import Samples
from ..stats._types import Floats, Indices
from ._style import BLUE, GREY, MOST_VECTOR_POINTS, PALETTE, colorbar, factors_unused, legend, points, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dv"
_LEGEND_ROWS = 15
MOST_NAMED_SAMPLES = 30


def tested_values(samples: Samples) -> pd.Series | None:
    """Return the tested variable, with the reference as its first level; or for a term, its levels combined."""
    variables, reference = _tested_variables(samples), samples.fit.params.get("reference")
    labels = [values for values in variables if not is_number(values)]
    if not labels:
        return variables[0] if variables else None
    if len(labels) == 1:
        return labels[0].cat.reorder_categories(sorted(labels[0].cat.categories, key=lambda level: level != reference))
    table = pd.concat(labels, axis=1)
    joined = table.astype(str).agg(", ".join, axis=1).rename(", ".join(map(str, table)))
    return joined.astype(
        pd.CategoricalDtype(joined.iloc[np.lexsort([each.cat.codes for each in labels[::-1]])].unique())
    )


def along_contrast(samples: Samples) -> pd.Series:
    """Return what to order the samples by: a tested number, else the tested levels, else the contrast itself."""
    values = next(filter(is_number, _tested_variables(samples)), tested_values(samples))
    return samples.table["direction"].rename("position along the contrast") if values is None else values


def _tested_variables(samples: Samples) -> list[pd.Series]:
    """Return the tested column of `obs`, or those that a tested term is made of."""
    params = samples.fit.params
    if not (test := params.get("test")):
        return []
    if test in samples.obs:
        return [samples.annotation(test, "`test`", as_labels=params.get("reference") is not None)]
    return [samples.annotation(name, "`test`", as_labels=f"C({name}" in test) for name in named_in(test, samples)]


def named_in(formula: str, samples: Samples) -> list[str]:
    """Return the columns of `obs` that a formula names, in its order. A stored formula is never evaluated."""
    found = {name: re.search(rf"(?<![\w.]){re.escape(str(name))}(?![\w.(])", formula) for name in samples.obs}
    return sorted((name for name in found if found[name]), key=lambda name: formula.index(str(name)))


def sample_names(samples: Samples) -> pd.Index:
    """Name each sample. A sum of cells leaves out the group, which the title gives."""
    table = samples.table
    if "n_cells" not in table:
        return table.index
    split = "level" in table and table["sample"].duplicated().any()
    return pd.Index(table["sample"] + " " + table["level"] if split else table["sample"])


def before_and_after(samples: Samples, genes: Indices) -> tuple[Floats, Floats]:
    """Return some genes' expression as it was analysed, and with the unwanted variation removed."""
    before = samples.expression(genes)
    return before, before - samples.unwanted(genes)


def stage_names(fit: StoredFit) -> tuple[str, str]:
    if not fit.factor_names:
        return "before adjustment", "after (no factors to remove)"
    return "before adjustment", "factors removed within groups" if factors_unused(fit) else "after adjustment"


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
