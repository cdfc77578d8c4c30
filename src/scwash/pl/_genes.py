"""Choose the genes that a plot shows, and draw those that are called."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._inputs._anndata._var import gene_names
from .._messages import InputError
from .._results._load import StoredFit
from ..get._genes import look_up
from ..get._results import ranked
from ..stats._calls import MAX_LFSR, THRESHOLD
from ._style import BLUE, DASHED, GREY, PINK, RED, points, shortened, top_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def gene_table(
    fit: StoredFit, gene_symbols: str | None, threshold: float = THRESHOLD, min_effect: float = 0
) -> pd.DataFrame:
    """Return the results, the most certain first, indexed by position in `var`, with each `gene` and its `name`."""
    table = fit.results(threshold, min_effect).reset_index(drop=True)
    table["ordinary_only"] = fit.ordinary_only(table, threshold, min_effect)
    return ranked(table.assign(gene=fit.adata.var_names, name=gene_names(fit.adata, gene_symbols)))


def tested(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] == "tested"]


def require_tested(table: pd.DataFrame) -> pd.DataFrame:
    """Return the tested rows of what :func:`chosen` gave, provided that every name asked for has one."""
    if "asked" in table and len(lost := table[~table["asked"].isin(tested(table)["asked"])]):
        name, status = lost[["asked", "status"]].iloc[0]
        raise InputError(f"{name!r} was not tested, so it has no adjustment. Its status is {status!r}. Leave it out.")
    return tested(table)


def call_rule(fit: StoredFit, threshold: float, min_effect: float = 0) -> str:
    rule = f"svalue ≤ {threshold:g}, lfsr ≤ {MAX_LFSR:g}" if fit.shrunk else f"qvalue ≤ {threshold:g}"
    return f"called{f' beyond ±{min_effect:g}' * bool(min_effect)} at {rule}"


def explain_calls(ax: Axes, fit: StoredFit, table: pd.DataFrame, threshold: float, min_effect: float = 0) -> None:
    """Add the legend, under the rule for a call."""
    top_legend(ax, ("" if table["called"].any() else "No gene is ") + call_rule(fit, threshold, min_effect))


def shows_shrunk(fit: StoredFit, table: pd.DataFrame, wanted: bool | None) -> bool:
    """Decide between the shrunken effects and the estimates. With no calls, the former all sit near zero."""
    return fit.shrunk and bool(table["called"].any() if wanted is None else wanted)


def effect_limits(line: Callable[..., object], min_effect: float) -> None:
    """Mark `min_effect` on both sides of zero, with an axes' `axvline` or `axhline`."""
    for limit in (-min_effect, min_effect) if min_effect else ():
        line(limit, **DASHED)


def least_reach(table: pd.DataFrame) -> float:
    """Return how far a scale of effects must go for those shrunk to nearly zero to look it: a typical error."""
    errors = table["estimate_se"][table["estimate_se"].between(0, np.inf, inclusive="neither")]
    return errors.median() if len(errors) else 1.0


def chosen(table: pd.DataFrame, genes: int | Iterable[str], what: str) -> pd.DataFrame:
    """Return the first so many tested genes, or the named ones in the order given and with the name `asked` for."""
    if isinstance(genes, Integral) and int(genes) >= 0:
        return tested(table).head(genes)
    if not isinstance(genes, Iterable):
        raise InputError(f"{what} must be a whole number from 0 up, or names of genes; got {genes!r}.")
    asked = look_up(table[["gene", "name"]], genes, what)
    return table.iloc[asked.index].assign(asked=asked.to_numpy())


def scatter_calls(ax: Axes, table: pd.DataFrame, labels: int | Iterable[str]) -> None:
    """Draw the columns `x` and `y`, with the calls coloured by sign and some of them named."""
    from ._labels import Labels

    called, up = table["called"], table["effect"] > 0
    named = tested(chosen(table[called] if isinstance(labels, Integral) else table, labels, "`labels`"))
    rest, ordinary = tested(table[~called & ~table["ordinary_only"]]), table[table["ordinary_only"]]
    points(ax, rest["x"], rest["y"], GREY, "not called", size=8).set_zorder(0.8)
    for word, color, rows in (("down", BLUE, table[called & ~up]), ("up", RED, table[called & up])):
        points(ax, rows["x"], rows["y"], color, f"{len(rows):,} {word}" if called.any() else None, size=12)
    points(ax, named["x"], named["y"], "none", size=14).set(edgecolor="black", linewidth=0.6)
    label = f"{len(ordinary):,} more by\nan ordinary test" if len(ordinary) else None
    points(ax, ordinary["x"], ordinary["y"], PINK, label, size=7, marker="D").set_zorder(0.9)
    ax.margins(0.12, 0.08)
    Labels(ax, map(shortened, named["name"]), named[["x", "y"]].to_numpy(), table.loc[called, ["x", "y"]].to_numpy())
