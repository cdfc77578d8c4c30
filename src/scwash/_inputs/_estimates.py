"""Read another tool's estimates and standard errors, in the order of `var`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._messages import InputError, arg, slot, warn
from .._names import listed, require
from ..stats._types import Bools, Floats
from ._anndata._matrix import loaded
from ._anndata._obs import as_floats, is_number

_KNOWN_COLUMNS = {"log2FoldChange": "lfcSE", "estimate": "estimate_se"}
_PVALUES = ("pvalue", "PValue", "P.Value", "p_value", "pval")


@dataclass(frozen=True, kw_only=True)
class GivenEstimates:
    """The values of the genes that have them."""

    known: Bools
    withdrawn: Bools
    """The genes that have them, but whose test the other tool took back."""
    estimate: Floats
    se: Floats
    mean: Floats
    alpha: Floats
    columns: dict[str, Any]


def read_estimates(
    adata: AnnData, table: pd.DataFrame | None, estimate: str | None, se: str | None, alpha: Sequence[str] | None
) -> GivenEstimates:
    where = slot("var") if table is None else "the table"
    table = loaded(adata.var) if table is None else _aligned(loaded(table), adata.var_names)
    if not table.columns.is_unique:
        raise InputError(f"Column names of {where} repeat: {listed(table.columns[table.columns.duplicated()])}.")
    names = [] if alpha is None else [alpha] if isinstance(alpha, str) or not np.iterable(alpha) else list(alpha)
    if not all(isinstance(name, str | None) for name in (estimate, se, *names)) or isinstance(alpha, pd.DataFrame):
        raise InputError(
            f"{arg('estimate')}, {arg('se')} and {arg('alpha')} must name columns of {where}. For arrays, use "
            "sw.stats.ash."
        )
    estimate = estimate or next((name for name in _KNOWN_COLUMNS if name in table), None)
    se = se or _KNOWN_COLUMNS.get(str(estimate))
    if estimate is None or se is None:
        raise InputError(
            f"Name the columns of {where} with {arg('estimate')} and {arg('se')}. It has {listed(table.columns)}."
        )

    def numbers(name: str, what: str) -> Floats:
        require(name, table.columns, what, where)
        if not is_number(table[name]):
            raise InputError(f"{what} {name!r} must hold numbers; its dtype is {table[name].dtype}.")
        return as_floats(table[name])

    estimates, errors = numbers(estimate, arg("estimate")), numbers(se, arg("se"))
    loadings = np.array([numbers(name, arg("alpha")) for name in names]).reshape(len(names), len(table)).T
    mean = np.full(len(table), np.nan)
    if "mean_expression" in table:
        mean = numbers("mean_expression", "The column")
    elif "baseMean" in table:
        mean = np.log2(np.maximum(numbers("baseMean", "The column"), 0) + 1)
    known = np.isfinite(estimates) & ~np.isnan(errors) & np.isfinite(loadings).all(1)
    withdrawn = _withdrawn(table, known & (errors > 0) & np.isfinite(errors))
    known &= ~withdrawn
    return GivenEstimates(
        known=known,
        withdrawn=withdrawn,
        estimate=estimates[known],
        se=errors[known],
        mean=mean[known],
        alpha=loadings[known],
        columns={"estimate": estimate, "se": se, "alpha": names},
    )


def _withdrawn(table: pd.DataFrame, testable: Bools) -> Bools:
    """Find the genes with an estimate and no p-value, which is how DESeq2 marks one that rests on an outlier."""
    name = next((name for name in _PVALUES if name in table and table[name].notna().any()), None)
    withdrawn = testable & (False if name is None else table[name].isna().to_numpy())
    if withdrawn.any():
        warn(
            f"{withdrawn.sum():,} genes have an estimate but no {name!r}, which is how DESeq2 withdraws outliers, so "
            f"they are not tested: {listed(table.index[withdrawn])}. To test them anyway, drop that column."
        )
    return withdrawn


def _aligned(table: pd.DataFrame, genes: pd.Index) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{arg('table')} must be a DataFrame indexed by gene; got {type(table).__name__}.")
    if table.index.equals(genes):
        return table
    if not (table.index.is_unique and genes.is_unique):
        raise InputError(
            f"Gene names repeat, so the table cannot be matched by name. Put it in the order of {slot('var')}."
        )
    strangers = table.index.difference(genes, sort=False)
    if len(strangers) == len(table):
        raise InputError(
            f"The table must be indexed by gene, as {listed(genes[:2])}; it has {listed(table.index[:2])}."
        )
    if len(strangers):
        warn(
            f"{len(strangers):,} genes of the table are not in {slot('var')} and are left out: {listed(strangers)}. If "
            "they should be there, name the genes alike in both."
        )
    return table.reindex(genes)
