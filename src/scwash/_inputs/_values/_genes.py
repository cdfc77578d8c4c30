"""Which genes are tested, and why the others are not."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._messages import InputError, MissingNameError, python_only, slot
from ..._names import hint, listed, require
from ...stats._prepare._expression import dense
from ...stats._types import Bools, Indices, Matrix
from .._anndata._matrix import loaded
from .._anndata._obs import is_number
from .._request import Genes
from ._gaps import LEAST_VALUES
from ._scale import Scale

STATUSES = (
    "tested",
    "low_expression",
    "constant",
    "all_zero",
    "masked",
    "non_finite",
    "control",
    "missing",
    "withdrawn",
    "too_few_values",
    "one_group",
    "decoy",
    "contaminant",
)
TESTED, LOW_EXPRESSION, CONSTANT, ALL_ZERO, MASKED, NON_FINITE, CONTROL, MISSING, WITHDRAWN, TOO_FEW, ONE_GROUP = range(
    11
)

_SMALL_GROUP = 10  # samples; a gene must be seen in as many as such a group has, and in half of any further ones
_MIN_CELLS, _MIN_CELL_SHARE = 10, 0.01  # most genes are missed in most cells, so far fewer are enough
_SHORT = 1e-6  # the share by which single precision may fall short of the least value


def gene_mask(adata: AnnData, genes: Genes, what: str) -> Bools:
    """Return `genes` as one boolean for each gene of `adata`."""
    names = adata.var_names
    if isinstance(genes, str):
        var = loaded(adata.var)
        require(genes, var.columns, what, slot("var"))
        return _booleans(var[genes], slot("var", genes))
    if isinstance(genes, Mapping) or not np.iterable(genes) or getattr(genes, "ndim", 1) != 1:
        raise InputError(
            f"{what} must be a column of {slot('var')}, booleans or gene names; got {type(genes).__name__}."
        )
    if not isinstance(genes, pd.Series):
        genes = pd.Series(np.asarray(genes) if hasattr(genes, "__array__") else list(genes), dtype=object)
    return _chosen(genes, names, what)


def marked_status(adata: AnnData) -> Indices:
    """Return each gene's code as the columns that a reader listed have it, such as those of decoys."""
    status = np.full(adata.n_vars, TESTED)
    for name in np.atleast_1d(loaded(adata.uns.get("scwash_untested", []))).tolist()[::-1]:
        if name in ("decoy", "contaminant") and name in adata.var.columns:
            status[gene_mask(adata, name, slot("uns", "scwash_untested"))] = STATUSES.index(name)
    return status


def _chosen(values: pd.Series, names: pd.Index, what: str) -> Bools:
    if values.empty:
        raise InputError(f"{what} is empty. Name some genes, or leave it out.")
    if not all(isinstance(value, str) for value in values):
        return _booleans(per_gene(values, names, what, "a boolean"), what)
    if len(unknown := values[~values.isin(names)]):
        raise MissingNameError(
            f"{what} names genes that are not in {slot('var_names')}: {listed(unknown)}. "
            f"{hint(unknown.iloc[0], names)}{python_only(' To skip them, pass adata.var_names.isin(names).')}"
        )
    return np.asarray(names.isin(values))


def per_gene(values: pd.Series, names: pd.Index, what: str, kind: str) -> pd.Series:
    """Return `values` in the order of `names`: matched by name if they have names, and else by position."""
    index = values.index
    if is_number(index.to_series()) or index.equals(names):
        if len(values) != len(names):
            raise InputError(f"{what} must have {kind} for each of {len(names):,} genes; got {len(values):,} values.")
        return values
    if len(absent := names.difference(index, sort=False)) or not index.is_unique:
        problem = f"lacks {listed(absent)}" if len(absent) else "repeats some"
        raise InputError(f"{what} is indexed by names, but {problem}. To match by position, pass an array.")
    return values.loc[names]


def _booleans(values: pd.Series, what: str) -> Bools:
    known = values.notna().to_numpy()
    given = values[known].tolist()
    if others := [value for value in given if not (isinstance(value, Real | np.bool_) and value in (0, 1))]:
        raise InputError(f"{what} must hold booleans; it has {listed(dict.fromkeys(map(str, others)))}.")
    mask = np.zeros(len(values), bool)
    mask[known] = given
    return mask


def empty_samples(y: Matrix) -> Bools:
    """Return which rows hold nothing but zeros and missing values."""
    with np.errstate(invalid="ignore", over="ignore"):
        totals = np.asarray(y.sum(axis=1, dtype=float)).ravel()
    empty = np.zeros(len(totals), bool)
    for row in np.flatnonzero((totals == 0) | ~np.isfinite(totals)):
        values = dense(y[[row]])
        empty[row] = not values[np.isfinite(values)].any()
    return empty


def gene_status(y: Matrix, scale: Scale, *, filtered: bool, replicates: int, cells: bool, gaps: bool) -> Indices:
    """Return each gene's code in `STATUSES`.

    If `filtered`, a gene must be seen in about as many samples as the smallest group has `replicates`: with the least
    value of its `scale`, for counts at the median depth; or in single cells and where that is unknown, at all.
    With `gaps`, NaN marks a missing value, and the gene is judged by its others.
    """
    if gaps:
        low, high = np.fmin.reduce(y), np.fmax.reduce(y)
    else:
        low, high = (dense(extreme(axis=0)).ravel() for extreme in (y.min, y.max))
    finite = np.isfinite(low) & np.isfinite(high)
    status = np.full(y.shape[1], TESTED)
    if filtered:
        needed = min(replicates, (_SMALL_GROUP + replicates) // 2)
        if cells:
            needed = min(needed, max(_MIN_CELLS, int(_MIN_CELL_SHARE * y.shape[0])))
        if scale.values == "counts" and not cells:
            status[_expressed_in(y, finite, scale.least) < needed] = LOW_EXPRESSION
        elif not (cells or math.isnan(scale.least)):
            seen = y >= scale.least * (1 - _SHORT)
            status[np.asarray(seen.sum(axis=0)).ravel() < needed] = LOW_EXPRESSION
        elif (low == 0).any():
            status[(low == 0) & (np.asarray((y != 0).sum(axis=0)).ravel() < needed)] = LOW_EXPRESSION
    status[low == high] = CONSTANT
    status[(low == 0) & scale.zeros_missing] = NON_FINITE
    status[(low == 0) & (high == 0)] = ALL_ZERO
    status[~finite] = NON_FINITE
    if gaps:
        status[(~np.isnan(y)).sum(0) < LEAST_VALUES] = TOO_FEW
        status[np.isnan(low) & scale.zeros_missing] = ALL_ZERO
    return status


def _expressed_in(counts: Matrix, finite: Bools, least: float) -> Indices:
    depth = np.asarray((counts if finite.all() else counts[:, finite]).sum(axis=1, dtype=float)).ravel()
    cutoff = least * depth / (np.median(depth) or 1)
    if not sparse.issparse(counts):
        return (counts >= cutoff[:, None]).sum(0)
    enough = counts.data >= np.repeat(cutoff, np.diff(counts.indptr))
    return np.bincount(counts.indices[enough], minlength=counts.shape[1])
