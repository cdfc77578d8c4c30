"""Read a matrix from disk in runs of rows, one run ahead of whoever uses them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from ...stats._types import Matrix
from .._anndata._matrix import is_loaded, stored_entries

_CHUNK_ENTRIES = 4_000_000  # two runs are held at a time, which makes 64 to 128 MB


def row_chunks(matrix: Any) -> Iterator[tuple[int, Matrix]]:
    """Yield each run with its first row. A run is valid only until the next is asked for."""
    if is_loaded(matrix):
        yield 0, matrix
        return
    n = matrix.shape[0]
    step = max(n * _CHUNK_ENTRIES // max(stored_entries(matrix) or 0, 1), 1)
    is_hdf5_csr = isinstance(getattr(matrix, "group", None), h5py.Group)
    read = _csr_reader(matrix, step) if is_hdf5_csr else lambda start: matrix[start : start + step]
    with ThreadPoolExecutor(1) as reader:
        ahead = reader.submit(read, 0)
        for start in range(0, n, step):
            chunk = ahead.result()
            if start + step < n:
                ahead = reader.submit(read, start + step)
            yield start, chunk


def _csr_reader(matrix: Any, step: int) -> Callable[[int], Matrix]:
    """Make a reader that fills two sets of buffers in turn, which is twice as quick as asking for new memory."""
    (n, p), group = matrix.shape, matrix.group
    indptr = group["indptr"][...].astype(np.int64)
    size = np.diff(indptr[[*range(0, n, step), n]]).max()
    index = np.int32 if max(size, p) < 2**31 else np.int64
    buffers = cycle([(np.empty(size, matrix.dtype), np.empty(size, index)) for _ in range(2)])

    def read(start: int) -> Matrix:
        edges = indptr[start : start + step + 1]
        data, indices = (buffer[: edges[-1] - edges[0]] for buffer in next(buffers))
        if len(data):
            group["data"].read_direct(data, np.s_[edges[0] : edges[-1]])
            group["indices"].read_direct(indices, np.s_[edges[0] : edges[-1]])
        return sparse.csr_array((data, indices, (edges - edges[0]).astype(index)), (len(edges) - 1, p))

    return read
