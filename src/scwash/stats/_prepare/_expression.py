"""From counts or intensities to log expression."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._messages import InputError, arg
from .._constants import BEST_VOTERS, DETECTED_IN, LEAST_VOTERS, WELL_MEASURED
from .._options import Options
from .._types import Floats, Indices, Matrix

_BLOCK_ELEMENTS = 2_000_000
_LOADING_PASSES = 4  # each leaves about the share of the error that is the share of values missing


def size_factors(counts: Matrix) -> Floats:
    """Return each sample's median ratio to the mean profile, scaled to a geometric mean of 1.

    Only widely detected genes vote, and in each sample those that it should measure well, or else the best tenth.
    Where they are too few, or a sample lacks most of them, its total stands in.
    """
    n = counts.shape[0]
    depth = np.asarray(counts.sum(axis=1, dtype=float)).ravel()
    sizes = depth.copy()
    voters = np.flatnonzero(np.asarray((counts > 0).sum(axis=0)).ravel() >= DETECTED_IN * n)
    if len(voters) >= LEAST_VOTERS:
        profile = np.asarray(counts.T @ (1 / depth))[voters] / n
        least = np.minimum(WELL_MEASURED / depth, np.sort(profile)[-max(int(BEST_VOTERS * len(voters)), LEAST_VOTERS)])
        # Those that do not vote go to either end in turn, which leaves every sample's median in the middle.
        ends, middle = np.where(profile.argsort().argsort() % 2, np.inf, -np.inf), len(voters) // 2
        step = max(_BLOCK_ELEMENTS // len(voters), 1)
        for start in range(0, n, step):
            rows = slice(start, start + step)
            ratios = dense(columns(counts[rows], voters)) / profile
            np.copyto(ratios, ends, where=profile < least[rows, None])
            ratios.partition(middle)  # several times quicker than `np.median`
            ratio = (ratios[:, middle] + ratios[:, : (len(voters) + 1) // 2].max(1)) / 2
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


def log_intensities(y: Floats, given_sizes: ArrayLike | None, options: Options) -> tuple[Floats, Floats, Options]:
    """Return log2(intensity/size) with NaN for what was not seen, the sizes, and the options that go with them.

    A sample's size is its median ratio to the genes' means, over the genes that it has. The median of its own values
    would not do: a weak run lacks the weakest genes, and so would look no weaker. Those means depend in turn on which
    samples they were taken over, hence the passes.
    """
    if (y < 0).any():
        raise InputError(
            f"Intensities cannot be negative; found {np.nanmin(y):g}. For logs pass {arg('values', 'log')}."
        )
    logs, loading = np.log2(np.where(y > 0, y, np.nan), dtype=float), np.zeros(len(y))
    if given_sizes is not None:
        loading, options = np.log2(checked_sizes(given_sizes, len(y))), replace(options, shift=False)
    elif options.normalize:
        seen = ~np.isnan(logs)
        for _ in range(_LOADING_PASSES):
            means = np.nansum(logs - loading[:, None], axis=0) / np.maximum(seen.sum(0), 1)
            loading = np.array(
                [np.median((row - means)[at]) if at.any() else 0 for row, at in zip(logs, seen, strict=True)]
            )
        loading -= loading.mean()
    return logs - loading[:, None], 2**loading, options


def checked_sizes(given: ArrayLike, n: int) -> Floats:
    """Return size factors scaled to a geometric mean of 1, so that the pseudocount stays about one read."""
    sizes = np.asarray(given, float)
    if sizes.shape != (n,) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError(f"{arg('size_factors')} must be {n} positive, finite numbers, one for each sample.")
    return sizes / np.exp(np.log(sizes).mean())


def columns(matrix: Matrix, chosen: Indices) -> Matrix:
    """Return the `chosen` columns. A dense result is in row order, which plain indexing would not give."""
    return matrix[:, chosen] if sparse.issparse(matrix) else matrix.take(chosen, axis=1)


def dense(matrix: Matrix) -> Floats:
    """Return `matrix` as a NumPy array."""
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)
