"""Weights that make noisy samples count for less."""

import numpy as np

from .._factors._rank import count_strong
from .._types import Floats
from ._rotate import FEW_SAMPLES, Rotation, leading

_PASSES = 6
_MAX_RATIO = 20.0


def sample_weights(rotation: Rotation, scale: Floats) -> Floats:
    """Weight each sample by the inverse of its mean squared residual, each gene divided by its `scale`."""
    n, m = len(rotation.design), rotation.df
    if n > FEW_SAMPLES:  # no one sample moves the fit, so one pass is enough
        return _reweighted(rotation.weights, rotation.sample_squares(scale), rotation.freedom, 1.0)

    gram = rotation.gram(scale)
    for _ in range(_PASSES):
        squares = np.diag(rotation.residual_gram(gram))
        rotation = rotation.weighted(_reweighted(rotation.weights, squares, rotation.freedom, 0.5))

    # A sample that scores high on a factor is not thereby noisy. Set the strong factors aside, provided
    # that the cross-products left are many enough to tell n weights apart.
    values, _ = leading(rotation.residual_gram(gram), m)
    q = count_strong(values * m / values.sum(), m, rotation.n_genes)
    for _ in range(_PASSES // 2 if q and (m - q) * (m - q + 1) >= 4 * n else 0):
        residual = rotation.residual_gram(gram)
        values, vectors = leading(residual, q)
        squares, freedom = np.diag(residual) - vectors**2 @ values, rotation.freedom - (vectors**2).sum(1)
        rotation = rotation.weighted(_reweighted(rotation.weights, squares, freedom, 0.9))
    return rotation.weights


def _reweighted(weights: Floats, squares: Floats, freedom: Floats, damping: float) -> Floats:
    """Move the weights towards equal residual variance. A sample that is fitted exactly says nothing and stays."""
    informative = (freedom > 1e-6) & (squares > 1e-9 * np.abs(squares).max())
    logs = np.log(weights)
    if informative.any():
        excess = np.log(squares[informative] / freedom[informative])
        logs[informative] -= damping * (excess - excess.mean())
    return np.exp(np.clip(logs - logs.mean(), -np.log(_MAX_RATIO), np.log(_MAX_RATIO)))
