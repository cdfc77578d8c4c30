"""Exact sums of rows by group, in chunks, from memory, from disk or on a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from tqdm import tqdm

from ..._memory import require_memory
from ...stats._types import Floats, Indices, Matrix
from .._anndata._matrix import is_dask, least, plain, stored_entries
from ._chunks import row_chunks

_PIECE_ENTRIES = 500_000  # summed by one thread at a time
_MAX_THREADS = 4
_BAR = "{l_bar}{bar}| {remaining}"
_FAN_IN = 4
_EXACT_IN_FLOAT32 = 2**24


class _Part(NamedTuple):
    """The sums from one block of the matrix."""

    groups: Indices
    sums: Matrix
    least: float
    first_gene: int = 0


def sum_rows(matrix: Any, codes: Indices, n_groups: int) -> tuple[Floats, float]:
    """Sum the rows that share a code, skipping those coded −1. Return the sums and the least value summed."""
    p = matrix.shape[1]
    require_memory(8 * n_groups * p, f"Summing to {n_groups:,} samples by {p:,} genes", "Use fewer groups or genes.")
    total, lowest = np.zeros((n_groups, p)), 0.0
    with tqdm(total=1.0, desc="Summing cells", delay=2, leave=False, disable=None, bar_format=_BAR) as bar:
        for part in (_dask_parts if is_dask(matrix) else _local_parts)(matrix, codes, bar):
            window = total[:, part.first_gene : part.first_gene + part.sums.shape[1]]
            if sparse.issparse(part.sums):
                window[part.groups[part.sums.row], part.sums.col] += part.sums.data
            else:
                for group, sums in zip(part.groups, part.sums, strict=True):
                    window[group] += sums
            lowest = min(lowest, part.least)
    return total, lowest


def _local_parts(matrix: Any, codes: Indices, bar: "tqdm[Any]") -> Iterator[_Part]:
    n, p = matrix.shape
    if getattr(matrix, "format", None) == "csc":
        step = max(p * 4 * _PIECE_ENTRIES // max(stored_entries(matrix) or 0, 1), 1)
        for start in range(0, p, step):
            yield _block_sums(matrix[:, start : start + step], codes, start)
            bar.update(min(step, p - start) / p)
        return

    threads = min(os.cpu_count() or 1, _MAX_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        for start, chunk in row_chunks(matrix):
            chunk_codes = codes[start : start + chunk.shape[0]]
            pieces = _pieces(chunk, chunk_codes)
            for first in range(0, len(pieces), 8 * threads):  # few at a time, so that results cannot pile up
                batch = pieces[first : first + 8 * threads]
                yield from pool.map(partial(_sorted_sums, chunk, chunk_codes), batch)
                bar.update(sum(map(len, batch)) / n)


def _pieces(chunk: Matrix, codes: Indices) -> list[Indices]:
    """Sort the rows by group, and cut them into runs of about equal work."""
    rows = np.argsort(codes, kind="stable")[(codes < 0).sum() :]
    p = chunk.shape[1]
    sizes = np.diff(chunk.indptr)[rows] if sparse.issparse(chunk) else p
    work = np.cumsum(sizes + p * (np.diff(codes[rows], prepend=-1) != 0))
    cuts = np.flatnonzero(np.diff(work // _PIECE_ENTRIES, prepend=-1))
    return [rows[start:stop] for start, stop in pairwise([*cuts, len(rows)])]


def _sorted_sums(chunk: Matrix, codes: Indices, rows: Indices) -> _Part:
    """Sum `rows`, which are in order of group."""
    block, codes = chunk[rows], codes[rows]
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    if not sparse.issparse(block):
        block = plain(block)
        sums = np.array([run.sum(0, dtype=float) for run in np.split(block, starts[1:])])
        return _Part(codes[starts], sums, least(block))

    def merged(data: Floats) -> Floats:
        # With the boundaries between a group's rows removed, densifying adds up the repeated entries.
        indptr = block.indptr[np.append(starts, len(rows))]
        return sparse.csr_array((data, block.indices, indptr), (len(starts), block.shape[1])).toarray()

    if block.dtype == np.float32:  # the usual case, and exact as it is while the sums are small whole numbers
        sums = merged(block.data)
        if sums.max() < _EXACT_IN_FLOAT32 and (sums == np.rint(sums)).all():
            return _Part(codes[starts], sums, least(block.data))
    return _Part(codes[starts], merged(block.data.astype(float)), least(block.data))


def _block_sums(block: Matrix, codes: Indices, first_gene: int) -> _Part:
    """Sum a block in any order. Sparse blocks give sparse sums, which are cheap to send between machines."""
    rows = np.flatnonzero(codes >= 0)
    groups, position = np.unique(codes[rows], return_inverse=True)
    members = sparse.csr_array((np.ones(len(rows)), (position, rows)), (len(groups), len(codes)))
    if sparse.issparse(block):
        block = sparse.csr_array(block)
        return _Part(groups, (members @ block).tocoo(), least(block[rows].data), first_gene)
    block = plain(block).astype(float, copy=False)
    return _Part(groups, members @ block, least(block[rows]), first_gene)


def _dask_parts(matrix: Any, codes: Indices, bar: "tqdm[Any]") -> Iterator[_Part]:
    """Sum each block where it lives, and merge the sums in a tree. All in one graph, so that no task runs twice.

    `dask.compute` uses the active client, which reruns what a lost worker held.
    """
    import dask
    from dask.callbacks import Callback

    row_edges, gene_edges = (np.cumsum([0, *sizes]) for sizes in matrix.chunks)
    blocks, roots = matrix.to_delayed(), []
    for j, first_gene in enumerate(gene_edges[:-1]):
        tasks = [
            dask.delayed(_block_sums)(blocks[i, j], codes[start:stop], int(first_gene))
            for i, (start, stop) in enumerate(pairwise(row_edges))
            if (codes[start:stop] >= 0).any()
        ]
        while len(tasks) > 1:
            tasks = [dask.delayed(_merged)(*tasks[i : i + _FAN_IN]) for i in range(0, len(tasks), _FAN_IN)]
        roots += tasks

    def advance(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
        bar.update((1 - bar.n) / (1 + sum(len(state[stage]) for stage in ("waiting", "ready", "running"))))

    with Callback(posttask=advance):
        parts = dask.compute(*roots)
    yield from parts


def _merged(*parts: _Part) -> _Part:
    stack = sparse.vstack if sparse.issparse(parts[0].sums) else np.vstack
    groups = np.concatenate([part.groups for part in parts])
    merged = _block_sums(stack([part.sums for part in parts]), groups, parts[0].first_gene)
    return merged._replace(least=min(part.least for part in parts))
