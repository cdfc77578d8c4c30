"""Which columns of a design repeat the others, and which contrasts can be estimated all the same.

A *relation* is a combination of the columns that is zero in every sample. A contrast can be estimated if and only if
it gives every relation a weight of zero.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from ...stats._prepare._expression import dense
from ...stats._types import Bools, Floats

_ALIASED = 1e-8  # the share of a column's length that must be its own: the square root of a double's precision
_MOSTLY_ZERO = 0.1  # the share of filled entries below which a sparse product is the faster
ROUNDING = 1e-7
"""A relative size below which a computed weight is zero."""


def dependencies(matrix: Floats) -> tuple[Bools, Floats]:
    """Find the columns that earlier ones do not determine, and for each other a relation in which it has weight 1."""
    k, lengths = matrix.shape[1], norms(matrix)
    if _plainly_independent(matrix, lengths):
        return lengths > 0, np.eye(k)[lengths == 0]
    lengths[lengths == 0] = 1
    columns = np.asarray(np.linalg.qr(matrix / lengths, mode="r"))
    # The triangle settles all columns up to the first that depends on others. Gram–Schmidt goes on from there.
    rank = int(np.append(np.abs(columns.diagonal()) > _ALIASED, False).argmin())
    kept, basis = np.arange(k) < rank, np.eye(len(columns))
    for j in range(rank, k):
        column = columns[:, j]
        for _ in range(2):  # twice is orthogonal to rounding
            column = column - basis[:rank] @ column @ basis[:rank]
        if (length := np.linalg.norm(column)) > _ALIASED:
            kept[j], basis[rank], rank = True, column / length, rank + 1
    relations = np.eye(k)[~kept]
    if len(relations) and rank:
        triangle = basis[:rank] @ columns
        relations[:, kept] = -solve_triangular(triangle[:, kept], triangle[:, ~kept]).T
    return kept, np.where(np.abs(relations) > ROUNDING, relations, 0) * lengths[~kept, None] / lengths


def _plainly_independent(matrix: Floats, lengths: Floats) -> bool:
    """Say whether the columns that are not zero are far from any relation, as those of a screen's treatments are.

    Their products settle that, and cost a few operations for each sample, where a QR costs the square of the columns.
    """
    columns = sparse.csr_array(matrix) if np.count_nonzero(matrix) < _MOSTLY_ZERO * matrix.size else matrix
    used = lengths > 0
    cosines = dense(columns.T @ columns)[used][:, used] / np.outer(lengths[used], lengths[used])
    try:
        np.linalg.cholesky(cosines - _ALIASED * np.eye(len(cosines)))
    except np.linalg.LinAlgError:
        return False
    return True


def norms(matrix: Floats) -> Floats:
    """Return the length of each column, with no copy of the matrix."""
    return np.sqrt(np.einsum("ij,ij->j", matrix, matrix))


def spans(matrix: Floats, vector: Floats) -> bool:
    """Say whether `vector` is a combination of the columns of `matrix`."""
    return bool((matrix == vector[:, None]).all(0).any()) or not dependencies(np.column_stack([matrix, vector]))[0][-1]


def coordinates(matrix: Floats, vectors: Floats) -> Floats:
    """Express each column of `vectors`, as nearly as can be, by the earliest columns of `matrix` that will do."""
    kept, found = dependencies(matrix)[0], np.zeros((matrix.shape[1], vectors.shape[1]))
    lengths = norms(matrix)[kept]
    scaled = np.linalg.lstsq(matrix[:, kept] / lengths, vectors)[0]
    found[kept] = np.where(np.abs(scaled) > ROUNDING * norms(vectors), scaled, 0) / lengths[:, None]
    return found


def violated(contrasts: Floats, relations: Floats) -> Bools:
    """Say, of one contrast or of a row of them each, which relations it gives a weight."""
    return np.abs(contrasts @ relations.T) > 10 * ROUNDING * np.abs(contrasts) @ np.abs(relations).T


def estimable_span(contrasts: Floats, relations: Floats) -> tuple[Floats, Bools]:
    """Return contrasts that span all that can be estimated of the given ones, and which serve others as a baseline.

    The first contrasts that cannot be estimated stay as they are. Each later one is measured from them.
    """
    lost, combinations = dependencies((contrasts @ relations.T * violated(contrasts, relations)).T)
    measured = contrasts.copy()
    measured[~lost] = combinations @ contrasts
    measured[~lost] *= np.abs(measured[~lost]) > ROUNDING * np.abs(combinations) @ np.abs(contrasts)
    return measured, lost & combinations.any(0)
