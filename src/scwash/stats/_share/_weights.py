"""The mixing proportions that maximise a penalised likelihood: a separate fit's problem, with neither z nor ξ."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._shrink._newton import Point, Search, climb
from .._shrink._objective import Expansion
from .._types import Floats

_WARM_UP = 10  # steps of EM, which are cheap and bring the start within reach of Newton's
_SEARCH = Search(log_xi=(0, 0), tol=5e-8, max_iter=200)
_LOG_TINY = -100  # the least density that a gene is given, relative to its best component's


class Weights(NamedTuple):
    """Where the search ended."""

    values: Floats
    objective: float
    converged: bool


@dataclass(frozen=True)
class _Objective:
    """Σⱼ nⱼ log(Lπ)ⱼ − (Σπ − 1) Σⱼ nⱼ. It is concave, and its maximum over π ≥ 0 lies on the simplex by itself."""

    density: Floats
    counts: Floats
    null_weight: float

    def expand(self, theta: Floats, weights: Floats) -> Expansion:
        mixed, total = np.maximum(self.density @ weights, np.exp(_LOG_TINY)), self.counts.sum()
        gradient = np.append(0, self.counts / mixed @ self.density - total)
        # Most weights stay at zero, and the solver reads the Hessian only in the others.
        moving = np.flatnonzero((weights > 0) | (gradient[1:] > 0))
        scores = self.density[:, moving] * (np.sqrt(self.counts) / mixed)[:, None]
        outer, curvature = np.zeros((2, len(gradient), len(gradient)))
        outer[np.ix_(moving + 1, moving + 1)] = scores.T @ scores
        value = self.counts @ np.log(mixed) - total * (weights.sum() - 1)
        return Expansion(float(value), gradient, outer, curvature, np.log(mixed))


def mixing_weights(log_density: Floats, multiplicity: Floats, null_weight: float) -> Weights:
    """Maximise over genes by components, of which the first gets ``null_weight - 1`` genes for free."""
    peak, size = log_density.max(1), log_density.shape[1]
    density = np.exp(np.maximum(np.vstack([log_density - peak[:, None], _LOG_TINY * (np.arange(size) > 0)]), _LOG_TINY))
    counts = np.append(multiplicity, null_weight - 1)

    weights = np.full(size, 1 / size)
    for _ in range(_WARM_UP):
        weights *= counts / (density @ weights) @ density / counts.sum()
    found = climb(_Objective(density, counts, null_weight), Point(np.zeros(1), weights), _SEARCH)[0]
    weights = found.point.weights / found.point.weights.sum()
    return Weights(weights, float(counts @ np.log(density @ weights) + multiplicity @ peak), found.converged)
