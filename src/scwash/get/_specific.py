"""Which effects belong to one cell type."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._obs import label
from .._messages import InputError
from .._names import listed, require
from .._results._load import StoredFit, check_threshold
from .._results._select import one_fit, stored_fits
from ..stats._calls import THRESHOLD, called
from ..stats._share._posterior import exceeds, exceeds_estimates
from ..stats._shrink._posterior import running_mean
from ._docs import doc
from ._genes import gene_labels
from ._shared import shared_fits


@doc
def specific(
    adata: AnnData,
    key: str | None = "shared",
    *,
    group: object = None,
    contrast: object = None,
    others: object = None,
    ratio: float = 2,
    threshold: float = THRESHOLD,
    gene_symbols: str | None = None,
) -> pd.DataFrame:
    """Return the genes that respond more in one cell type than in every other.

    A gene that is called in one type alone may only have had too few cells in the rest. This compares the effects.

    Parameters
    ----------
    $shared
    group
        The cell type.
    contrast
        The tested level or named contrast, if there are several.
    others
        The types to compare it with: one, or a list. Default: all the rest.
    ratio
        How many times as large as each of theirs a specific effect must be. An opposite effect counts as smaller.
    threshold
        The share of errors to allow among the genes that are called.
    $symbol

    Returns
    -------
    A row for each gene, the surest first. `effect` is that in this type, and `next_effect` the one that goes furthest
    the same way among the `n_others` types that tested the gene. `exceeds` is the chance that the effect is real and
    larger than all of theirs, and `probability` the chance that it is `ratio` times as large. `svalue` and `called`
    follow from the latter by the usual rule. A gene that no other type tested has no answer.

    Examples
    --------
    $thirds
    >>> int(sw.get.specific(adata, group="a")["called"].sum())
    0
    """
    check_threshold(threshold)
    if isinstance(ratio, bool) or not isinstance(ratio, Real) or not 1 <= float(ratio) < np.inf:
        raise InputError(f"`ratio` must be a number of at least 1, such as 2 for twice as large; got {ratio!r}.")
    fit = one_fit(adata, shared_fits(adata, key)[0].key, group, contrast)
    rest = _others(fit, others)
    effect, tables = fit.table["effect"].to_numpy(float), [each.table for each in rest]
    theirs, estimate, se = (
        np.array([table[name] for table in tables], float) for name in ("effect", "estimate", "estimate_se")
    )
    side = np.where(effect < 0, -1.0, 1.0)
    df = np.array([np.broadcast_to(each.df(table), len(table)) for each, table in zip(rest, tables, strict=True)])
    own, posteriors = fit.posterior, [each.posterior for each in rest]
    larger, chance = (
        np.minimum(exceeds(own, posteriors, side, by), exceeds_estimates(own, estimate, se, df, side, by))
        for by in (1, ratio)
    )
    svalue = running_mean(1 - chance)
    table = gene_labels(adata, gene_symbols).assign(
        group=fit.info["group"],
        contrast=fit.info["contrast"],
        effect=effect,
        next_effect=side * np.fmax.reduce(side * theirs),
        n_others=(~np.isnan(theirs)).sum(0),
        exceeds=larger,
        probability=chance,
        svalue=svalue,
        called=called(lfsr=1 - chance, svalue=svalue, qvalue=svalue, shrunk=True, threshold=threshold),
    )
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def _others(fit: StoredFit, chosen: Any) -> list[StoredFit]:
    across = fit.params["across"]
    peers = stored_fits(fit.adata, fit.key, None, fit.info["contrast"] if across == "group" else None)
    by_name = {each.info[across]: each for each in peers}
    names = by_name if chosen is None else chosen if np.iterable(chosen) and not isinstance(chosen, str) else [chosen]
    wanted = list(dict.fromkeys(map(label, names)))
    for name in wanted:
        require(name, by_name, "`others`", f"the fitted {across}s of {fit.key!r}")
    if rest := [by_name[name] for name in wanted if name != fit.info[across]]:
        return rest
    raise InputError(f"There is no other fit to compare {fit.label!r} with. Choose from {listed(by_name)}.")
