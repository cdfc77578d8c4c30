"""Keep an AnnData usable under anndata 0.12 when its genes are renamed after a fit.

That version compares the index of each table in `varm` with `var_names` at every use, and raises if they differ.
Assigning to `var_names` relabels the tables, but the common ``adata.var.index = symbols`` does not, after which the
object cannot even be copied or saved. Later versions do not compare them, and this file can go with 0.12.
"""

import weakref
from collections.abc import Iterable
from importlib.metadata import version

import pandas as pd
from anndata import AnnData

_COMPARES = version("anndata").startswith("0.12.")


def follow_renaming(adata: AnnData, entries: Iterable[object]) -> None:
    """Have the tables among these entries of `varm` take the genes' new names when anndata compares the two."""
    for entry in entries:
        if _COMPARES and isinstance(entry, pd.DataFrame):
            _follow(weakref.ref(adata), weakref.ref(entry), adata.var_names)


def _follow(owner: "weakref.ref[AnnData]", table: "weakref.ref[pd.DataFrame]", genes: pd.Index) -> None:
    labels, unchanged = genes.view(), genes.view().equals

    def equals(other: pd.Index) -> bool:
        adata = owner()
        if unchanged(other):
            return True
        if renamed := adata is not None and other is adata.var_names and len(other) == len(genes):
            _follow(owner, table, other)
        return renamed

    labels.equals = equals  # on this one object: copies and slices of it are plain
    if (frame := table()) is not None:
        frame.index = labels
