"""A t distribution as a finite scale mixture of normals.

A t variable is normal with variance v, where 1/v is Gamma(ν/2, ν/2). A few Gauss nodes in log v serve most genes.
Genes in the tails draw on large v, which Gauss nodes miss, and get an evenly spaced rule that reaches far enough.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ._noise import Noise

ACCURACY = 1e-4
"""The largest error allowed in a log density."""

_BULK, _TAIL, _FAR_TAIL = 3.0, 12.0, 1e3
_MAX_GAUSS_NODES = 16
_UNDERFLOW = 700.0


class Rule(NamedTuple):
    """Variances and their log weights, good for statistics up to `reach` in size."""

    reach: float
    variances: Floats
    log_weights: Floats


@lru_cache(maxsize=64)
def rules(df: float) -> tuple[Rule, ...]:
    """Return rules for a t with `df` degrees of freedom, cheapest first. The last serves any statistic."""
    if math.isinf(df):
        return (Rule(math.inf, np.ones(1), np.zeros(1)),)
    even = [_even_rule(df, reach) for reach in (_TAIL, _FAR_TAIL, 1e20)]
    ladder = [_gauss_rule(df), *even[:-1], even[-1]._replace(reach=math.inf)]
    return tuple(rule for rule in ladder if rule is not None)


def _even_rule(df: float, reach: float, refine: float = 1.0, depth: float = 13.0) -> Rule:
    """Build the trapezoid rule in u = log v, which converges geometrically for these smooth integrands."""
    step = 1.2 / math.sqrt(df / 2 + 2) / refine
    u = step * np.arange(-20 * refine, 160 * refine)
    log_weights = -df / 2 * (np.expm1(-u) + u)
    # A statistic of size `reach` moves the integrand's peak up from u = 0.
    beyond = np.maximum(u - math.log1p(reach**2 / df), 0)
    keep = np.where(u < 0, -log_weights, df / 2 * (np.expm1(-beyond) + beyond)) <= depth
    keep &= log_weights > -_UNDERFLOW
    return Rule(reach, np.exp(u[keep]), log_weights[keep] - np.log(np.exp(log_weights).sum()))


def _gauss_rule(df: float) -> Rule | None:
    """Find the smallest Gauss rule in log v that serves the bulk, by the Lanczos recurrence on a fine even rule."""
    fine = _even_rule(df, 0, refine=2, depth=30)
    u, vector = np.log(fine.variances), np.exp(fine.log_weights / 2)
    statistics = np.arange(0, _TAIL, 0.25)
    exact = Noise(df).log_pdf(statistics)
    jacobi = np.zeros((_MAX_GAUSS_NODES + 1,) * 2)
    previous, coupling = np.zeros_like(u), 0.0
    for size in range(1, _MAX_GAUSS_NODES + 1):
        jacobi[size - 1, size - 1] = centre = u @ vector**2
        following = (u - centre) * vector - coupling * previous
        jacobi[size, size - 1] = coupling = float(np.linalg.norm(following))
        previous, vector = vector, following / coupling

        nodes, vectors = np.linalg.eigh(jacobi[:size, :size])
        variances, weights = np.exp(nodes), vectors[0] ** 2
        density = np.exp(-0.5 * np.outer(statistics**2, 1 / variances)) @ (weights / np.sqrt(2 * np.pi * variances))
        accurate = np.logical_and.accumulate(np.abs(density * np.exp(-exact) - 1) < ACCURACY)
        if (reach := statistics[accurate].max(initial=0)) >= _BULK:
            return Rule(reach, variances, np.log(weights))
    return None
