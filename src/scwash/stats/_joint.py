"""One test of several contrasts."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ._gaps._study import GappedStudy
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
    contrasts = study.rotation.contrasts(study.contrast_weights)
    units = np.array([each.unit for each in contrasts])
    whiten = _whitening(units @ units.T)[0].T
    along = whiten @ np.array([each.estimate * each.r22 for each in contrasts])
    scaled = along / study.gene_scale
    if isinstance(study, GappedStudy):
        scaled = scaled[:, np.all([study.testable(each) for each in contrasts], axis=0)]
    turn = np.linalg.eigh(scaled @ scaled.T)[1].T
    r22 = float(np.median([each.r22 for each in contrasts]))  # a scale matters only to a given grid
    units = turn @ whiten @ units
    directions = units * r22 / study.rotation.root_weights.T
    return list(map(study.at_depth, map(Contrast, turn @ along / r22, [r22] * len(units), directions, units)))


def joint_test(study: Study, results: Sequence[Shrinkage]) -> tuple[Floats, Floats]:
    """Return F and its p-value, from the results for the study's :func:`axes`."""
    if isinstance(study, GappedStudy):  # in a gene with gaps they are correlated after all
        stats, xi = np.column_stack([each.stat for each in results]), np.array([each.xi for each in results])
        dfs = np.broadcast_arrays(*(each.df if each._own_df is None else each._own_df for each in results))
        return own_f_test(stats, study.correlations(axes(study)), xi, np.min(dfs, axis=0))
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


def own_f_test(stats: Floats, correlations: Floats, xi: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Do as :func:`f_test` where each gene has its own `correlations` and `df`. A statistic of NaN gives NaN."""
    known = ~np.any(np.isnan(stats), axis=1)
    values, vectors = np.linalg.eigh(np.where(known[:, None, None], correlations, np.eye(len(xi))))
    kept = values > _REDUNDANT**0.5 * values[:, -1:]  # these correlations have half the digits
    roots = np.where(kept, np.abs(values), np.inf) ** -0.5
    whitened = np.einsum("gik,gk->gi", vectors, roots * np.einsum("gik,gi->gk", vectors, stats * np.sqrt(xi)))
    rank = kept.sum(1)
    stat = (whitened**2 / xi).sum(1) / rank
    return stat, special.chdtrc(rank, rank * stat) if np.isinf(df).any() else special.fdtrc(rank, df, stat)


def _whitening(correlation: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvectors that are not redundant: over the roots of their eigenvalues, and as they are."""
    values, vectors = np.linalg.eigh(correlation)
    kept = values > _REDUNDANT * values[-1]
    return vectors[:, kept] / np.sqrt(values[kept]), vectors[:, kept]


def _with_pvalue(stat: Floats, rank: int, df: float) -> tuple[Floats, Floats]:
    return stat, special.chdtrc(rank, rank * stat) if np.isinf(df) else special.fdtrc(rank, df, stat)
