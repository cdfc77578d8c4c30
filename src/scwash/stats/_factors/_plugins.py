"""Factor analyses that work on the explicit residual matrix: maximum likelihood, and the user's own."""

import numpy as np

from ..._messages import InputError, arg
from .._options import FactorAnalysis
from .._prepare._moderate import moderate
from .._prepare._rotate import Rotation, leading
from .._types import Floats

_MAX_PASSES, _TOLERANCE = 50, 1e-4
_MAX_SAMPLES = 5000


def heteroscedastic_directions(rotation: Rotation, q: int, scale: Floats) -> Floats:
    """Fit factors with gene-specific noise: alternate PCA of residuals over their noise SDs, and those SDs.

    The noise variances are moderated, since the plain likelihood is unbounded: a factor can fit one gene exactly.
    """
    df = rotation.df - q
    for _ in range(_MAX_PASSES):
        vectors = rotation.spectrum(scale, q)[1]
        left = rotation.sum_squares - (rotation.project(vectors) ** 2).sum(1)
        previous, scale = scale, np.sqrt(moderate(np.maximum(left, 1e-12 * rotation.sum_squares) / df, df).values)
        if np.abs(np.log(scale / previous)).max() < _TOLERANCE:
            break
    return vectors


def run_plugin(analysis: FactorAnalysis, rotation: Rotation, q: int) -> tuple[Floats, Floats, Floats]:
    """Call `analysis`. Return orthonormal directions over the samples, the loadings that match, and variances."""
    m, p = rotation.df, rotation.n_genes
    if m > _MAX_SAMPLES:
        raise InputError(
            f"A {arg('factor_analysis')} callable needs dense residuals, so takes at most {_MAX_SAMPLES:,} samples; "
            f"got {len(rotation.design):,}. Use a named analysis, or sum cells with {arg('sample')}."
        )
    basis = rotation.residual_basis()
    result = analysis(rotation.project(basis).T, q)
    if not isinstance(result, tuple | list) or len(result) != 3:
        raise InputError(
            f"{arg('factor_analysis')} must return (factors, loadings, variances); got {type(result).__name__}."
        )
    shapes = {"factors": (m, q), "loadings": (p, q), "variances": (p,)}
    factors, loadings, variances = (_checked(part, *spec) for part, spec in zip(result, shapes.items(), strict=True))
    if variances.min() < 0 or not variances.any():
        raise InputError(f"{arg('factor_analysis')} must return positive variances; the least was {variances.min():g}.")
    if leading(_correlation(factors), q)[0][-1] < 1e-14:
        raise InputError(f"{arg('factor_analysis')} must return {q} linearly independent factors.")
    directions, mix = np.linalg.qr(factors)
    return basis @ directions, loadings @ mix.T / np.sqrt(m), variances


def _checked(part: object, name: str, shape: tuple[int, ...]) -> Floats:
    array = np.asarray(part)
    if array.shape != shape or array.dtype.kind not in "iuf":
        raise InputError(f"{arg('factor_analysis')} must return {name} as numbers of shape {shape}; got {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{arg('factor_analysis')} returned {name} that are not finite.")
    return array.astype(float)


def _correlation(columns: Floats) -> Floats:
    unit = columns / np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    return unit.T @ unit
