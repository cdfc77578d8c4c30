"""Choose the genes that a plot shows, and draw those that are called."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._messages import InputError, MissingNameError
from .._names import hint, listed
from .._results._load import StoredFit, gene_names
from ..get._results import ranked
from ._style import BLUE, GREY, INK, RED, points, shortened, top_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def gene_table(fit: StoredFit, gene_symbols: str | None) -> pd.DataFrame:
    """Return the results, the most certain first, indexed by position in `var`, with each `gene` and its `name`."""
    table = fit.table.reset_index(drop=True)
    return ranked(table.assign(gene=fit.adata.var_names, name=gene_names(fit.adata, gene_symbols)))


def tested(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] == "tested"]


def calls(fit: StoredFit, table: pd.DataFrame, threshold: float) -> pd.Series:
    if not isinstance(threshold, Real) or not 0 < threshold < 1:
        raise InputError(f"`threshold` must lie between 0 and 1; got {threshold!r}.")
    return table["qvalue" if fit.prior is None else "svalue"] <= threshold


def call_rule(fit: StoredFit, threshold: float) -> str:
    return f"{'q' if fit.prior is None else 's'} ≤ {threshold:g}"


def least_reach(table: pd.DataFrame) -> float:
    """Return how far a scale of effects must go for those shrunk to nearly zero to look it: a typical error."""
    errors = table["estimate_se"][table["estimate_se"].between(0, np.inf, inclusive="neither")]
    return errors.median() if len(errors) else 1.0


def chosen(table: pd.DataFrame, genes: int | Iterable[str], what: str) -> pd.DataFrame:
    """Return the first so many tested genes, or the named ones in the order given."""
    if isinstance(genes, Integral) and int(genes) >= 0:
        return tested(table).head(genes)
    if not isinstance(genes, Iterable):
        raise InputError(f"{what} must be a whole number from 0 up, or names of genes; got {genes!r}.")
    names = pd.Index([genes] if isinstance(genes, str) else list(genes), dtype=object).unique()
    if len(unknown := names[~(names.isin(table["name"]) | names.isin(table["gene"]))]):
        raise MissingNameError(
            f"{what} names genes that are not in adata: {listed(unknown)}. {hint(unknown[0], table['name'])} "
            "Symbols need `gene_symbols`."
        )
    place = np.maximum(names.get_indexer(table["name"]), names.get_indexer(table["gene"]))
    return table.iloc[np.argsort(place, kind="stable")[(place < 0).sum() :]]


def scatter_calls(ax: Axes, fit: StoredFit, table: pd.DataFrame, threshold: float, labels: int | Iterable[str]) -> None:
    """Draw the columns `x` and `y`, with the calls coloured by sign and some of them named."""
    from ._labels import Labels

    called, rule = calls(fit, table, threshold), call_rule(fit, threshold)
    named = tested(chosen(table[called] if isinstance(labels, Integral) else table, labels, "`labels`"))
    rest, up = tested(table[~called]), table["effect"] > 0
    points(ax, rest["x"], rest["y"], GREY, size=8)
    for word, color, rows in (("down", BLUE, table[called & ~up]), ("up", RED, table[called & up])):
        points(ax, rows["x"], rows["y"], color, f"{len(rows):,} {word} at {rule}", size=12)
    points(ax, named["x"], named["y"], "none", size=14).set(edgecolor="black", linewidth=0.6)
    top_legend(ax)
    if not called.any():
        ax.text(0.5, 0.92, "No gene is called.", ha="center", color=INK, transform=ax.transAxes)
    ax.margins(0.12, 0.08)
    Labels(ax, map(shortened, named["name"]), named[["x", "y"]].to_numpy(), table.loc[called, ["x", "y"]].to_numpy())
