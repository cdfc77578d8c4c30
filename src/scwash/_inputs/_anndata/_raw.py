"""Reach the matrix in `adata.raw`, whose genes need not be those of `adata`."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._messages import InputError, python_only, slot
from ..._names import listed
from ...stats._types import Indices


@dataclass(frozen=True)
class SomeColumns:
    """Chosen columns of a matrix on disk, read when they are asked for."""

    whole: Any
    columns: Indices

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape[0], len(self.columns)

    @property
    def dtype(self) -> Any:
        return self.whole.dtype

    @property
    def format(self) -> str | None:
        return getattr(self.whole, "format", None)

    def __getitem__(self, index: Any) -> Any:
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        if self.format != "csc":
            return self.whole[rows][:, self.columns[columns]]
        distinct, order = np.unique(self.columns[columns], return_inverse=True)  # files are read in order
        return self.whole[:, distinct][:, order][rows]

    def to_memory(self) -> Any:
        return self[:]


def raw_matrix(matrix: Any, raw_var: pd.DataFrame, var: pd.DataFrame) -> Any:
    """Return the columns of raw's `matrix` that hold the genes of `var`, in their order."""
    columns = _columns(raw_var, var)
    if np.array_equal(columns, np.arange(len(raw_var))):
        return matrix
    if sparse.issparse(matrix):
        return (matrix if matrix.format == "csc" else matrix.tocsr())[:, columns]
    sliceable = isinstance(matrix, np.ndarray) or hasattr(matrix, "__dask_graph__")
    return matrix[:, columns] if sliceable else SomeColumns(matrix, columns)


def _columns(raw_var: pd.DataFrame, var: pd.DataFrame) -> Indices:
    """Match genes by name, or by a column of names if one side was renamed, as from identifiers to symbols."""
    ours, theirs = _names(var), _names(raw_var)
    for own, raw in product(ours, theirs):
        if own.equals(raw) and (own.is_unique or own is ours[0]):
            return np.arange(len(own))
        if own.is_unique and (found := _found(own, raw)) is not None:
            return found
    own, raw = ours[0], theirs[0]
    if len(own) == len(raw) and (same := own == raw).mean() > 0.5 and not own[~same].isin(raw).any():
        return np.arange(len(own))  # a few were renamed, and none has moved
    absent = own.difference(raw, sort=False)
    problem = f"has no genes named {listed(absent)}" if len(absent) else "repeats gene names"
    raise InputError(
        f"{slot('raw')} {problem}, so it cannot be matched to {slot('var')}. Keep its names in a column "
        f"there{python_only(', or fit adata.raw.to_adata() instead')}."
    )


def _found(own: pd.Index, raw: pd.Index) -> Indices | None:
    """Find each name in `raw`. The copies of a repeated one must all be there, as `var_names_make_unique` left them."""
    copies = raw.to_series().groupby(level=0, dropna=False).cumcount()
    distinct = pd.Index([f"{name}-{copy}" if copy else name for name, copy in copies.items()], dtype=object)
    if not distinct.is_unique or (found := distinct.get_indexer(own)).min() < 0:
        return None
    return None if raw[found].isin(raw.delete(found)).any() else found


def _names(var: pd.DataFrame) -> list[pd.Index]:
    text = [values for _, values in var.items() if values.dtype.kind in "OU"]
    return [pd.Index(names.astype(str), dtype=object) for names in (var.index, *text)]
