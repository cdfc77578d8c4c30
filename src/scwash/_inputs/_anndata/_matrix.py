"""Find the expression matrix, in whatever form it is stored, and load it."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._memory import require_memory
from ..._messages import InputError, arg, logger, python_only, slot
from ..._names import listed, require
from ...stats._types import Floats, Matrix
from ._raw import SomeColumns, raw_matrix

RAW = "raw"
_AWKWARD = (np.bool_, np.float16, np.longdouble)


def check_adata(adata: object) -> None:
    if not isinstance(adata, AnnData):
        raise InputError(f"{arg('adata')} must be an AnnData; got {type(adata).__name__}. For tables, see read_counts.")
    if 0 in adata.shape:
        raise InputError(f"The input is empty: it has {adata.n_obs} observations and {adata.n_vars} genes.")
    try:
        _ = adata.varm
    except ValueError:  # anndata 0.12, after `var.index` was replaced; this setter relabels the tables in `varm`
        adata.var_names = adata.var_names


def layer_names(adata: AnnData) -> list[str]:
    return [name for name in adata.layers if name is not None]  # anndata 0.14 lists X as the layer None


def matrix_names(adata: AnnData) -> list[str]:
    """Return what `layer` may be."""
    return list(dict.fromkeys(layer_names(adata) + [RAW] * (adata.raw is not None)))


def source(adata: AnnData, layer: str | None) -> tuple[Any, str | None]:
    """Return the matrix, not yet loaded, and the layer that it was found in."""
    layers = layer_names(adata)
    matrix: Any = main_matrix(adata) if layer is None else None
    if layer is None and matrix is None:
        if len(layers) != 1 and "sum" not in layers:
            names = matrix_names(adata)
            raise InputError(
                f"{slot('X')} is empty. Pass {arg('layer')}{f', one of {listed(names)}' if names else ''}."
            )
        layer = "sum" if "sum" in layers else layers[0]  # scanpy's aggregate puts its sums there
        logger.info("%s is empty, so layer %r is used.", slot("X"), layer)
    if layer is not None:
        require(layer, matrix_names(adata), arg("layer"), slot("layers"))
        in_raw = layer not in layers
        matrix = raw_matrix(adata.raw.X, loaded(adata.raw.var), loaded(adata.var)) if in_raw else adata.layers[layer]
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.to_numpy()
    if np.dtype(matrix.dtype).kind not in "biuf":
        raise InputError(f"{place(layer)} must hold real numbers; its dtype is {matrix.dtype}.")
    return matrix, layer


def place(layer: str | None) -> str:
    if layer is None:
        return slot("X")
    named = f"The layer {layer!r}"
    return named if layer == RAW else python_only(slot("layers", layer), named)


def is_dask(matrix: Any) -> bool:
    return hasattr(matrix, "__dask_graph__")


def is_loaded(matrix: Any) -> bool:
    return isinstance(matrix, np.ndarray) or sparse.issparse(matrix)


def loaded(element: Any) -> Any:
    """Return a table or a small array, loading it if `read_lazy` left it on disk."""
    if hasattr(type(element), "to_memory"):
        return element.to_memory()
    return element.compute() if is_dask(element) else element


def stored_entries(matrix: Any) -> int | None:
    """Return how many values a matrix on disk or in memory stores; `None` for sparse chunks not yet computed."""
    if sparse.issparse(matrix):
        return int(matrix.nnz)
    if isinstance(matrix, SomeColumns):
        return stored_entries(matrix.whole)
    if hasattr(matrix, "group"):
        return int(matrix.group["data"].shape[0])
    return None if is_dask(matrix) and sparse.issparse(matrix._meta) else int(np.prod(matrix.shape, dtype=float))


def load(matrix: Any) -> Matrix:
    """Return the whole matrix in memory, as an array or as canonical CSR. It may share the input's memory."""
    if not is_loaded(matrix):
        n, p = matrix.shape
        entries = stored_entries(matrix)
        if entries is None:
            first = matrix.blocks[0, 0].compute()
            entries = int(first.nnz / max(first.shape[0] * first.shape[1], 1) * n * p)
        ways_out = f"Sum cells with {arg('sample')}, which reads the matrix in chunks, or keep fewer genes."
        require_memory(16 * entries, f"Loading {n:,} observations by {p:,} genes", ways_out)
        matrix = loaded(matrix)
    return plain(matrix)


def plain(block: Any) -> Matrix:
    """Return a block as a plain array or as CSR with no repeated entries."""
    block = loaded(block)
    if not sparse.issparse(block):
        block = block.astype(float).filled(np.nan) if np.ma.is_masked(block) else np.asarray(block)
        return block.astype(float) if block.dtype in _AWKWARD or not block.dtype.isnative else block
    block = sparse.csr_array(block)
    if block.dtype in _AWKWARD or not block.has_canonical_format:
        block = block.astype(float)  # a copy, so that the input stays as it is
        block.sum_duplicates()
    return block


def least(values: Floats) -> float:
    """Return the most negative finite value, or 0."""
    low = np.fmin.reduce(values, axis=None, initial=0)
    return float(low if np.isfinite(low) else values[np.isfinite(values)].min(initial=0))


def main_matrix(adata: AnnData) -> Any:
    try:
        return adata.X
    except KeyError:  # a backed file with no X
        return None
