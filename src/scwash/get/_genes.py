"""What genes are called in tables and plots, and how they are found by those names."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._var import gene_names
from .._messages import InputError, MissingNameError, arg
from .._names import hint, listed


def gene_labels(adata: AnnData, gene_symbols: str | None) -> pd.DataFrame:
    """Return the first columns of a table of genes: `gene`, and `symbol` if it is asked for."""
    symbols = {} if gene_symbols is None else {"symbol": gene_names(adata, gene_symbols)}
    return pd.DataFrame({"gene": adata.var_names} | symbols)


def look_up(labels: pd.DataFrame, genes: str | Iterable[str], what: str) -> pd.Series:
    """Return the name by which each wanted gene was asked for, in that order, indexed by its position in `labels`.

    `labels` holds the genes' own names, and in its last column any symbols. A name finds every gene that bears it.
    """
    given = [genes] if isinstance(genes, str) or not isinstance(genes, Iterable) else list(genes)
    if others := [name for name in given if not isinstance(name, str)]:
        raise InputError(f"{what} must be names of genes, as text; got {others[0]!r}.")
    names, own, symbols = pd.Index(given, dtype=object).unique(), labels.iloc[:, 0], labels.iloc[:, -1]
    if len(unknown := names[~(names.isin(own) | names.isin(symbols))]):
        advice = f" Symbols need {arg('gene_symbols')}." * bool((own.to_numpy() == symbols.to_numpy()).all())
        closest = hint(unknown[0], [*symbols, *own])
        raise MissingNameError(f"{what} names genes that are not in adata: {listed(unknown)}. {closest}{advice}")
    place = np.maximum(names.get_indexer(own), names.get_indexer(symbols))
    order = np.argsort(place, kind="stable")[(place < 0).sum() :]
    return pd.Series(names[place[order]], order, dtype=object)
