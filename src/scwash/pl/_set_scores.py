"""Gene sets in each sample, for the plot of single genes."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from .._inputs._anndata._obs import label
from .._inputs._anndata._var import gene_names
from .._messages import InputError, arg
from .._names import require
from .._rebuild._covariates import Remove
from .._rebuild._samples import Samples
from .._results._format import GENE_SETS
from .._results._gene_sets import StoredSets, by_certainty
from .._results._load import StoredFit
from ..stats._types import Indices
from ._gene_panels import MOST_PANELS
from ._obs import Stages, before_and_after


def names_sets(fit: StoredFit, asked: object, gene_symbols: str | None) -> bool:
    """Say whether some of what was `asked` for is the name of a set, and of no gene."""
    if GENE_SETS not in fit.record or not isinstance(asked, Iterable):
        return False
    names = pd.Index(_names(asked), dtype=object)
    genes = names.isin(fit.adata.var_names) | names.isin(gene_names(fit.adata, gene_symbols))
    return bool((names.isin(StoredSets.of(fit).names) & ~genes).any())


def set_verdicts(fits: Sequence[StoredFit], asked: object, threshold: float) -> pd.DataFrame:
    """Return the results of the named sets, or of the first so many, in each `fit`, the most certain first."""
    stored = StoredSets.of(fits[0])
    tables = [stored.results(fit, threshold).assign(status="tested") for fit in fits]
    rows = by_certainty(pd.concat(tables)).index.unique()
    if isinstance(asked, Integral):
        rows = rows[: max(int(asked), 0)]
    else:
        tested, rows = rows, named_rows(stored, asked)
        if len(lost := stored.names[rows[~np.isin(rows, tested)]]):
            raise InputError(f"{lost[0]!r} was not tested, for its size. See {arg('min_size')} and {arg('max_size')}.")
    if not 1 <= len(rows) <= MOST_PANELS:
        raise InputError(f"`gene` must give 1 to {MOST_PANELS} sets; got {len(rows):,}. sw.pl.gene_sets shows more.")
    own = (table.reindex(rows).assign(name=stored.names[rows], fit=k) for k, table in enumerate(tables))
    return by_certainty(pd.concat(own)).loc[rows]


def set_stages(samples: Samples, sets: Indices, remove: Remove | None, fits: Sequence[StoredFit]) -> Stages:
    """Return the scores of sets that all of `fits` tested. With no fits they have none."""
    if not fits:
        nothing = np.full((len(samples.table), len(sets)), np.nan)
        return Stages(nothing, nothing, "")
    scores, genes = StoredSets.of(samples.fit).scores(samples.fit, sets)
    before, after, removed = before_and_after(samples, genes, remove, fits)
    return Stages(scores.of_samples(before.T).T, scores.of_samples(after.T).T, removed)


def named_rows(stored: StoredSets, asked: object) -> Indices:
    """Return the rows of the named sets, once each and in the order given."""
    for name in (names := list(dict.fromkeys(_names(asked)))):
        require(name, stored.names, "The set", "those that were given")
    return stored.names.get_indexer(pd.Index(names, dtype=object))


def _names(asked: object) -> list[str]:
    return [label(name) for name in (asked if isinstance(asked, Iterable) and not isinstance(asked, str) else [asked])]
