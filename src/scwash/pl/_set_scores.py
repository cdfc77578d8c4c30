"""Gene sets in each sample, for the plot of single genes."""

from collections.abc import Iterable
from numbers import Integral

import pandas as pd

from .._inputs._anndata._obs import label
from .._messages import InputError, arg
from .._names import require
from .._rebuild._covariates import Remove
from .._rebuild._samples import Samples
from .._results._format import GENE_SETS
from .._results._gene_sets import StoredSets
from .._results._load import StoredFit
from ._obs import Stages, before_and_after


def names_sets(fit: StoredFit, genes: pd.DataFrame, asked: object) -> bool:
    """Say whether some of what was `asked` for is the name of a set, and of none of the `genes`."""
    if GENE_SETS not in fit.record or not isinstance(asked, Iterable):
        return False
    names = pd.Index(_names(asked), dtype=object)
    return bool((names.isin(StoredSets.of(fit).names) & ~names.isin(genes["gene"]) & ~names.isin(genes["name"])).any())


def set_scores(
    samples: Samples, asked: object, remove: Remove | None, threshold: float, most: int
) -> tuple[pd.DataFrame, Stages]:
    """Return the results of the named sets, or of the first so many, and their scores before and after adjustment."""
    fit = samples.fit
    stored = StoredSets.of(fit)
    table = stored.results(fit, threshold)
    if isinstance(asked, Integral):
        table = table.head(max(int(asked), 0))
    else:
        for name in (names := _names(asked)):
            require(name, stored.names, "The set", "those that were given")
            if stored.names.get_loc(name) not in table.index:
                raise InputError(f"{name!r} was not tested, for its size. See {arg('min_size')} and {arg('max_size')}.")
        table = table.loc[stored.names.get_indexer(pd.Index(names, dtype=object))]
    if not 1 <= len(table) <= most:
        raise InputError(f"`gene` must give 1 to {most} sets; got {len(table):,}. sw.pl.gene_sets shows more.")
    scores, genes = stored.scores(fit, table.index.to_numpy())
    before, after, removed = before_and_after(samples, genes, remove)
    return table.rename(columns={"set": "name"}), Stages(
        scores.of_samples(before.T).T, scores.of_samples(after.T).T, removed
    )


def _names(asked: object) -> list[str]:
    return [label(name) for name in (asked if isinstance(asked, Iterable) and not isinstance(asked, str) else [asked])]
