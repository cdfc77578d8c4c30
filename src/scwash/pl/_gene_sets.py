"""The most certain gene sets, in one fit or across several."""

import textwrap
from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .._messages import InputError, arg
from .._results._gene_sets import StoredSets
from .._results._load import StoredFit
from .._results._select import stored_fits
from ..stats._calls import THRESHOLD
from . import _style as style
from ._docs import doc
from ._set_scores import named_rows

_NAME_WIDTH = 46


@doc
def gene_sets(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    sets: int | Iterable[str] = 15,
    threshold: float = THRESHOLD,
    ax: Axes | None = None,
) -> Axes:
    """Plot the most certain gene sets: their effects in one fit, or a heatmap of several with a dot on each call.

    Called sets that are mostly the same genes take one row, which says how many it stands for. To see a set in each
    sample, pass its name to :func:`gene`.

    Parameters
    ----------
    $fits
    sets
        How many sets to show, taken in turn from the top of each fit, calls first; or their names.
    threshold
        The share of errors to allow among the sets that are called in each fit.
    $ax

    $example
    >>> sw.tl.gene_sets(adata, adata.var.groupby("chromosome", observed=True).groups, min_size=5)
    >>> ax = sw.pl.gene_sets(adata)
    $close
    """
    fits = stored_fits(adata, key, group, contrast)
    stored = StoredSets.of(fits[0])
    tables = [stored.results(fit, threshold) for fit in fits]
    if isinstance(sets, Integral):
        shown = _top(stored, fits, tables, int(sets))
    else:
        shown = pd.Series(0, named_rows(stored, sets))
    if shown.empty:
        return style.blank(style.panel(ax), style.fits_name(fits), "There are no sets to show.")

    names = [_row_name(stored.names[row], count) for row, count in shown.items()]
    tables = [table.reindex(shown.index) for table in tables]
    room = 0.075 * max(len(line) for name in names for line in name.splitlines())
    row = 0.34 if any("\n" in name for name in names) else 0.24
    height = 1.8 + 0.8 * (len(fits) > 1) + row * max(len(names), 4)
    ax = style.panel(ax, (room + max(4.6, 2.6 + 0.35 * len(fits)), height))
    scale = f"{style.effect_name(fits[0])} beyond other genes"
    if len(fits) == 1:
        _draw_one(ax, tables[0])
    else:
        _draw_several(ax, tables, [fit.label for fit in fits], scale)
    ax.set_yticks(range(len(names)), names, parse_math=False, fontsize="small", linespacing=0.95)
    ax.set_ylim(len(names) - 0.5, -0.5)
    any_called = any((table["qvalue"] <= threshold).any() for table in tables)
    style.top_legend(ax, f"{'' if any_called else 'None of these is '}called at qvalue ≤ {threshold:g}")
    return style.describe(ax, style.fits_name(fits), f"{scale},\n± 1 standard error" if len(fits) == 1 else "")


def _top(stored: StoredSets, fits: Sequence[StoredFit], tables: Sequence[pd.DataFrame], count: int) -> pd.Series:
    """Return the rows of the sets to show, each with the number of called sets that it stands for besides."""
    if count < 0:
        raise InputError(f"{arg('sets')} must be a whole number from 0 up, or names of sets; got {count}.")
    every = pd.concat(table.assign(turn=np.arange(len(table))) for table in tables)
    every = every.sort_values(["called", "turn", "pvalue"], ascending=[False, True, True])
    every = every[~every.index.duplicated()]
    called = every[every["called"]]
    followers = stored.leaders(fits, called).value_counts(sort=False) - 1
    rest = pd.Series(0, every.index[~every["called"]])
    return pd.concat([followers.reindex(called.index).dropna(), rest]).astype(int).head(count)


def _row_name(name: str, followers: int) -> str:
    """Fit a name on two lines. Those of pathways are long, and often joined by hyphens or underscores."""
    more = f" (+{followers:,}\xa0alike)" * bool(followers)
    room = 2 * _NAME_WIDTH - 12 - len(more)
    name = name if len(name) <= room else f"{name[: room // 2 - 1]}…{name[-room // 2 :]}"
    return textwrap.fill(name + more, _NAME_WIDTH)


def _draw_one(ax: Axes, table: pd.DataFrame) -> None:
    effect, se = table[["effect", "effect_se"]].to_numpy(float).T
    rows, called = np.arange(len(table)), table["called"].eq(True).to_numpy()
    kinds = (
        ("down", style.BLUE, called & (effect < 0)),
        ("up", style.RED, called & (effect > 0)),
        ("not called", style.GREY, ~called),
    )
    for word, color, own in kinds:
        if own.any():
            ax.hlines(rows[own], (effect - se)[own], (effect + se)[own], color=color)
            style.points(ax, effect[own], rows[own], color, word, size=30)
    for row in np.flatnonzero(np.isnan(effect)).tolist():
        ax.text(0.5, row, "not tested", transform=ax.get_yaxis_transform(), va="center", fontsize="small")
    style.zero_line(ax)


def _draw_several(ax: Axes, tables: Sequence[pd.DataFrame], labels: Sequence[str], scale: str) -> None:
    effects, errors = (np.array([table[name] for table in tables], float).T for name in ("effect", "effect_se"))
    reach = np.nan_to_num(np.fmax(np.abs(effects), errors)).max() or 1.0
    called = np.column_stack([table["called"].eq(True) for table in tables])
    style.effect_cells(ax, pd.DataFrame(effects, columns=list(labels)), called, reach, "called", scale)
