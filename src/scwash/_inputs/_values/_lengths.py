"""Effective gene lengths, which differ between samples where isoforms switch."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._messages import InputError, arg, python_only, slot
from ..._names import listed, require
from ...stats._prepare._expression import dense
from ...stats._types import Bools, Floats, Indices
from .._anndata._matrix import layer_names, load, loaded

_CHECKED_ROWS = 5  # any sample shows the order of the genes; a few, in case one is empty
_AGREEING = 0.3  # the ranks of counts and of abundances differ only through length, and correlate at about 0.9


def read_lengths(adata: AnnData, name: str, counts: Any, rows: Bools, genes: Bools) -> Floats:
    """Return the lengths beside `counts`, checked in the `rows` and `genes` that are used."""
    if scaled := adata.uns.get("counts_from_abundance"):  # pytximport's note
        raise InputError(f"These counts are {scaled!r}, so they allow for length already. Leave {arg('lengths')} out.")
    lengths = stored_lengths(adata, name)
    bad = ~(np.isfinite(lengths) & (lengths > 0)) & rows[:, None] & genes
    if bad.any():
        raise InputError(
            f"{arg('lengths')} must be positive, but {name!r} has {bad.sum():,} that are zero, negative or missing, in "
            f"the genes {listed(adata.var_names[bad.any(0)])}. Fill them in, or leave those genes out with "
            f"{arg('mask')}."
        )
    if name not in layer_names(adata):
        _check_order(adata, name, counts)
    return lengths


def stored_lengths(adata: AnnData, name: str, fitted: pd.Index | None = None) -> Floats:
    """Return a length for each observation and gene.

    An array in `obsm` stays as it is when genes are sliced, so a later reader says which genes were `fitted`.
    """
    layers, genes = layer_names(adata), adata.var_names
    require(name, [*layers, *adata.obsm], arg("lengths"), f"{slot('layers')} or {slot('obsm')}")
    entry = adata.layers[name] if name in layers else loaded(adata.obsm[name])
    columns = None if name in layers else fitted
    if isinstance(entry, pd.DataFrame):
        entry, columns = entry.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan), entry.columns
    if np.dtype(entry.dtype).kind not in "iuf":
        raise InputError(f"{arg('lengths')} {name!r} must hold numbers; its dtype is {entry.dtype}.")
    if columns is not None and columns.is_unique and genes.isin(columns).all() and entry.shape[1:] == columns.shape:
        return dense(load(entry))[:, columns.get_indexer(genes)]
    if entry.shape != adata.shape:
        raise InputError(
            f"{arg('lengths')} {name!r} has shape {entry.shape}, and the counts {adata.shape}. {_use_a_layer(name)}"
        )
    return dense(load(entry))


def mean_lengths(lengths: Floats, sample_of: Indices) -> Floats:
    """Average the rows that make up each sample. Those coded −1 are skipped."""
    used = sample_of >= 0
    return pd.DataFrame(lengths[used]).groupby(sample_of[used]).mean().to_numpy(float)


def relative(lengths: Floats) -> Floats:
    """Divide by each gene's geometric mean, so that counts over the result stay on the scale of counts."""
    logs = np.log(lengths, dtype=float)
    return np.exp(logs - logs.mean(0))


def _check_order(adata: AnnData, name: str, counts: Any) -> None:
    """Refuse an array in `obsm` that the genes have moved away from, as pytximport's abundances beside it show."""
    abundance = loaded(adata.obsm.get("abundance"))
    if not isinstance(abundance, np.ndarray) or abundance.shape != adata.shape or hasattr(adata.obsm[name], "columns"):
        return
    first = pd.DataFrame(dense(load(counts[:_CHECKED_ROWS]))).sum()
    if first.nunique() > 1 and first.rank().corr(pd.DataFrame(abundance[:_CHECKED_ROWS]).sum().rank()) < _AGREEING:
        raise InputError(f"The genes seem to have been reordered since {name!r} was made. {_use_a_layer(name)}")


def _use_a_layer(name: str) -> str:
    fix = python_only(f"run {slot('layers', name)} = {slot('obsm', name)}", f"make {name!r} a layer")
    return f"Slicing or sorting genes leaves {slot('obsm')} as it is, so before that, {fix}."
