"""From counts to log expression."""

import numpy as np
from scipy import sparse

from .._types import Floats, Indices, Matrix

_DETECTED_IN = 0.8
_MIN_RATIO_GENES = 20
_BLOCK_ELEMENTS = 2_000_000


def size_factors(counts: Matrix) -> Floats:
    """Return each sample's median ratio to the mean profile, scaled to a geometric mean of 1.

    Only widely detected genes vote. Where they are too few, or a sample lacks most of them, its total stands in.
    """
    n = counts.shape[0]
    depth = np.asarray(counts.sum(axis=1, dtype=float)).ravel()
    sizes = depth.copy()
    voters = np.flatnonzero(np.asarray((counts > 0).sum(axis=0)).ravel() >= _DETECTED_IN * n)
    if len(voters) >= _MIN_RATIO_GENES:
        profile = np.asarray(counts.T @ (1 / depth))[voters] / n
        step = max(_BLOCK_ELEMENTS // len(voters), 1)
        for start in range(0, n, step):
            rows = slice(start, start + step)
            ratios = dense(columns(counts[rows], voters)) / profile
            ratios.sort()  # several times quicker than `np.median`
            ratio = (ratios[:, len(voters) // 2] + ratios[:, (len(voters) - 1) // 2]) / 2
            sizes[rows] = np.where(ratio > 0, ratio, depth[rows])
    return sizes / np.exp(np.log(sizes).mean())


def log_counts(counts: Matrix, sizes: Floats) -> Matrix:
    """Return log2(count/size + 1) as a new matrix, sparse (CSR) if `counts` is."""
    if sparse.issparse(counts):
        logs = sparse.csr_array(counts, dtype=float, copy=True)
        logs.sum_duplicates()
        values = logs.data
        values /= np.repeat(sizes, np.diff(logs.indptr))
    else:
        logs = values = np.divide(counts, sizes[:, None], dtype=float)
    np.log1p(values, out=values)
    values /= np.log(2)
    return logs


def columns(matrix: Matrix, chosen: Indices) -> Matrix:
    """Return the `chosen` columns. A dense result is in row order, which plain indexing would not give."""
    return matrix[:, chosen] if sparse.issparse(matrix) else matrix.take(chosen, axis=1)


def dense(matrix: Matrix) -> Floats:
    """Return `matrix` as a NumPy array."""
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)
