"""One test of several contrasts."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ._prepare._rotate import Contrast
from ._prepare._study import Study
from ._results import Shrinkage
from ._types import Floats

_REDUNDANT = 1e-9
"""An eigenvalue of the correlation this far below the largest is rounding: the other contrasts imply that one."""


def axes(study: Study) -> list[Contrast]:
    """Return uncorrelated contrasts that span those of `study`, and are the same however those were written.

    They are the principal axes of the genes' scaled estimates, so each broad difference has one to itself.
    """
    contrasts = study.contrasts
    units = np.array([each.unit for each in contrasts])
    whiten = _whitening(units @ units.T)[0].T
    along = whiten @ np.array([each.estimate * each.r22 for each in contrasts])
    scaled = along / study.gene_scale
    turn = np.linalg.eigh(scaled @ scaled.T)[1].T
    r22 = float(np.median([each.r22 for each in contrasts]))  # a scale matters only to a given grid
    units = turn @ whiten @ units
    directions = units * r22 / study.rotation.root_weights.T
    return list(map(Contrast, turn @ along / r22, [r22] * len(units), directions, units))


def mean_square_test(results: Sequence[Shrinkage]) -> tuple[Floats, Floats]:
    """Return F and its p-value, from the results for uncorrelated contrasts."""
    stat = np.mean([each.stat**2 for each in results], axis=0)
    return _with_pvalue(stat, len(results), min(each.df for each in results))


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
    whiten, vectors = _whitening(correlation)
    rank = whiten.shape[1]
    return _with_pvalue(((stats * np.sqrt(xi) @ (whiten @ vectors.T)) ** 2 / xi).sum(1) / rank, rank, df)


def _whitening(correlation: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvectors that are not redundant: over the roots of their eigenvalues, and as they are."""
    values, vectors = np.linalg.eigh(correlation)
    kept = values > _REDUNDANT * values[-1]
    return vectors[:, kept] / np.sqrt(values[kept]), vectors[:, kept]


def _with_pvalue(stat: Floats, rank: int, df: float) -> tuple[Floats, Floats]:
    return stat, special.chdtrc(rank, rank * stat) if np.isinf(df) else special.fdtrc(rank, df, stat)
