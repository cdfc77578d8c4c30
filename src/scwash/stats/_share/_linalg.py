"""Linear algebra on a small matrix for each gene."""

import numpy as np

from .._types import Floats


def quadratic_and_log_det(matrices: Floats, vectors: Floats, ridge: float = 0.0) -> tuple[Floats, Floats]:
    """Return vᵀA⁻¹v and log |A| for each gene, where A is its positive definite matrix plus `ridge` times I."""
    genes, size = vectors.shape
    if size == 1:
        values = matrices[:, 0, 0] + ridge
        return vectors[:, 0] ** 2 / values, np.log(values)
    # Bordering A with v makes its Cholesky factor solve for v too, several times faster than NumPy's `solve`.
    bordered = np.empty((genes, size + 1, size + 1))
    bordered[:, :size, :size] = matrices
    bordered[:, size, :size] = bordered[:, :size, size] = vectors
    bordered[:, size, size] = 1e300
    diagonals(bordered)[:, :size] += ridge
    factor = np.linalg.cholesky(bordered)
    return dot(factor[:, size, :size], factor[:, size, :size]), 2 * np.log(diagonals(factor)[:, :size]).sum(1)


def diagonals(matrices: Floats) -> Floats:
    """Return each matrix's diagonal, as a view that can be written to."""
    return np.einsum("jrr->jr", matrices)


def dot(left: Floats, right: Floats) -> Floats:
    """Multiply along the last axis."""
    return np.einsum("...a,...a->...", left, right)
