"""The mixing proportions that maximise a penalised likelihood."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import linalg

from .._types import Floats

_WARM_UP = 10
_MAX_STEPS = 200
_TOL = 1e-7
_RIDGE = 1e-10
_KEPT = 0.01
"""No step leaves a gene less than this share of its density, since Newton steps are slow to restore it."""


class Weights(NamedTuple):
    """Where the search ended."""

    values: Floats
    objective: float
    converged: bool


def mixing_weights(log_density: Floats, multiplicity: Floats, null_weight: float) -> Weights:
    """Maximise over genes by components, of which the first gets ``null_weight - 1`` genes for free.

    The problem is concave. Less the total count times the weights' sum, its maximum lies on the simplex by itself, so
    each Newton step is a non-negative least-squares problem.
    """
    peak, size = log_density.max(1), log_density.shape[1]
    density = np.vstack([np.exp(np.maximum(log_density - peak[:, None], -100)), np.eye(1, size)])
    counts = np.append(multiplicity, null_weight - 1)
    total = counts.sum()

    weights = np.full(size, 1 / size)
    for _ in range(_WARM_UP):
        weights *= counts / (density @ weights) @ density / total
    converged = False
    for _ in range(_MAX_STEPS):
        mixed = density @ weights
        gradient = counts / mixed @ density - total
        moving = (weights > 0) | (gradient > 0)
        scores = density[:, moving] * (np.sqrt(counts) / mixed)[:, None]
        step = np.zeros(size)
        step[moving] = _newton_step(scores.T @ scores, gradient[moving], weights[moving])
        if converged := bool(gradient @ step < _TOL):
            break
        change = density @ step / mixed
        length = 1.0 if change.min() > _KEPT - 1 else (_KEPT - 1) / change.min()
        while counts @ np.log1p(length * change) - total * length * step.sum() < 1e-4 * length * gradient @ step:
            length /= 2
        weights = np.maximum(weights + length * step, 0)
    weights /= weights.sum()
    return Weights(weights, float(counts @ np.log(density @ weights) + multiplicity @ peak), converged)


def _newton_step(hessian: Floats, gradient: Floats, weights: Floats) -> Floats:
    scale = np.sqrt(np.maximum(np.diag(hessian), 1))
    factor = linalg.cholesky(hessian / np.outer(scale, scale) + _RIDGE * np.eye(len(scale)))
    target = linalg.solve_triangular(factor, gradient / scale, trans="T") + factor @ (weights * scale)
    return scipy.optimize.nnls(factor, target, maxiter=50 * len(scale))[0] / scale - weights
