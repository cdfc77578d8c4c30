"""What the plots of samples share: their order, names, colours and expression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from .._inputs._anndata._obs import is_number
from .._messages import InputError, MissingNameError, arg
from .._rebuild._covariates import Remove, model_columns
from .._rebuild._samples import Samples
from .._results._load import StoredFit
from ..stats._types import Floats, Indices
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dv"
_LEGEND_ROWS = 15
MOST_NAMED_SAMPLES = 30
STAGES = ("before adjustment", "after adjustment")


class Stages(NamedTuple):
    """Samples by genes, before and after adjustment."""

    before: Floats
    after: Floats
    removed: str
    """A sentence on what the two differ by."""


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
    along = f"position along {samples.fit.info['contrast']}"
    return samples.table["direction"].rename(along) if values is None else values


def _tested_variables(samples: Samples) -> list[pd.Series]:
    """Return the tested column of `obs`, or those that a tested term or contrast is made of."""
    params = samples.fit.params
    if (test := params.get("test") or "") in samples.obs:
        return [samples.annotation(test, arg("test"), as_labels=params.get("reference") is not None)]
    return sorted(_variables(samples, 0), key=lambda values: test.find(str(values.name)))


def covariates(samples: Samples) -> list[pd.Series]:
    return _variables(samples, 1)


def _variables(samples: Samples, side: int) -> list[pd.Series]:
    """Return the tested variables (0) or the others (1), as far as `obs` still holds them. A matrix names none."""
    if samples.fit.params.get("design") == "matrix":
        return []
    try:
        columns = model_columns(samples.fit.params, samples.obs.columns)[side]
        return [samples.annotation(name, "The fit's column", as_labels=coded) for name, coded in columns.items()]
    except (InputError, MissingNameError):
        return []


def sample_names(samples: Samples) -> pd.Index:
    """Name each sample. A sum of cells leaves out the group, which the title gives."""
    table = samples.table
    if "n_cells" not in table:
        return table.index
    splits = table.filter(regex=r"^(level|split_\d+)$")
    splits = splits.loc[:, splits.groupby(table["sample"]).nunique().max() > 1]
    return pd.Index(table[["sample", *splits]].astype(str).agg(" ".join, axis=1))


def before_and_after(samples: Samples, genes: Indices, remove: Remove | None, fits: Sequence[StoredFit] = ()) -> Stages:
    """Return some genes' expression as it was analysed, and adjusted. `None` removes the covariates, if it can.

    Given several `fits` of the samples' group, the adjustment serves all of their contrasts at once.
    """
    before, fit = samples.expression(genes), samples.fit
    names = (
        [values.name for values in covariates(samples)]
        if remove is None or remove is True
        else list(np.ravel([] if remove is False else remove))
    )
    try:
        after = samples.adjusted(genes, names if remove is None else remove, before, fits)
    except InputError:
        if remove is not None:
            raise
        after, names = samples.adjusted(genes, False, before, fits), []
    factors = ["the hidden factors" + " (within groups only)" * style.factors_unused(fit)] * bool(fit.factor_names)
    removed = " and ".join([*factors, *(f"'{style.shortened(name)}'" for name in names)])
    return Stages(before, after, f"Adjustment removes {removed}." if removed else "There is no factor to adjust for.")


def partners_of(samples: Samples, x: pd.Series, pairs: str | bool) -> pd.Series | None:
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


def scatter_samples(ax: Axes, x: Floats, y: Floats, colors: pd.Series | None, *, explained: bool = True) -> None:
    """Draw a point for each sample and, if `explained`, a key to the colours."""
    size = min(max(3000 / len(x), 3), 30)
    if colors is None:
        style.points(ax, x, y, style.BLUE, size=size)
        return
    known = colors.notna().to_numpy()
    if is_number(colors):
        many = len(x) > style.MOST_VECTOR_POINTS
        drawn = ax.scatter(x[known], y[known], size, colors[known], cmap="viridis", linewidths=0, rasterized=many)
        if explained:
            style.colorbar(ax, drawn, str(colors.name))
        style.points(ax, x[~known], y[~known], style.GREY, size=size)
        return

    levels = colors.cat.categories
    # The two counts share no divisor, so that colour and marker together tell this many levels apart.
    distinct = len(levels) <= len(style.PALETTE) * len(_MARKERS)
    for k, level in enumerate(levels):
        own = (colors == level).to_numpy()
        color, marker = style.PALETTE[k % len(style.PALETTE)], _MARKERS[k % len(_MARKERS)]
        style.points(ax, x[own], y[own], color, style.shortened(level), size, marker)
    if not known.all():
        style.points(ax, x[~known], y[~known], style.GREY, "missing", size)
    if explained and distinct:
        style.legend(ax, "upper left", (1, 1), 1 + (len(levels) - 1) // _LEGEND_ROWS, style.shortened(colors.name))
    elif explained:
        note = f"colour: {style.shortened(colors.name)}, whose {len(levels):,} levels are too many to list"
        ax.text(1.02, 1, style.wrapped(note, 16), va="top", fontsize="small", transform=ax.transAxes, parse_math=False)
