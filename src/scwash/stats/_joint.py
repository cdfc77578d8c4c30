"""One test of several contrasts."""

import numpy as np
from scipy import special

from ._types import Floats

_REDUNDANT = 1e-9
"""An eigenvalue of the correlation this far below the largest is rounding: the other contrasts imply that one."""


def contrast_correlation(directions: Floats, weights: Floats) -> Floats:
    """Return the correlation of weighted least-squares estimates, from their `directions` (contrasts by samples).

    A contrast c has a direction along X(XᵀWX)⁻¹c, so weighted inner products are proportional to cᵀ(XᵀWX)⁻¹c′.
    """
    whitened = directions * np.sqrt(weights)
    unit = whitened / np.linalg.norm(whitened, axis=1, keepdims=True)
    return unit @ unit.T


def f_test(stats: Floats, correlation: Floats, xi: Floats, df: float) -> tuple[Floats, Floats]:
    """Return F = tᵀR⁺t / rank(R) and its p-value, for t statistics (genes by contrasts) on `df` degrees of freedom.

    Each statistic has its own inflation `xi`, which is lifted while they are decorrelated and then put back. That
    changes nothing where all are equal, and keeps nearly collinear contrasts from magnifying their differences.
    """
    spread, axes = np.linalg.eigh(correlation)
    kept = spread > _REDUNDANT * spread[-1]
    rank, inverse_root = kept.sum(), axes[:, kept] / np.sqrt(spread[kept]) @ axes[:, kept].T
    stat = ((stats * np.sqrt(xi) @ inverse_root) ** 2 / xi).sum(1) / rank
    return stat, special.chdtrc(rank, rank * stat) if np.isinf(df) else special.fdtrc(rank, df, stat)
