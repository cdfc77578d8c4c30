"""Maximise an `Objective` by joint Newton steps in z, log ξ and π."""

import math
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
import scipy  # which loads `scipy.optimize` when first used, and so keeps the import quick
from scipy.linalg import lapack

from .._types import Bools, Floats
from ._objective import Expansion, Objective
from ._quadrature import ACCURACY

_COARSE_BULK, _COARSE_TAIL = 800, 200
_MANY = 2 * (_COARSE_BULK + _COARSE_TAIL)  # genes, from which fewer that stand for them save time
_BIN = 0.04  # of a small statistic, and as a share of a large one: it adds 0.03% to their variance
_COARSE_TOL = 0.05
_MAX_LOG_XI_STEP = 1.0
_COLLAPSE = math.log(100)
_CRAWL, _MAX_CRAWLS = 1e-6, 10  # steps that keep gaining this share of their promise will never arrive
_RIDGE = 1e-10
_BLENDS = (0.0, 0.02, 0.1, 0.3, 0.6, 1.0)


class Expandable(Protocol):
    """All that `climb` asks of an objective."""

    @property
    def null_weight(self) -> float: ...

    def expand(self, theta: Floats, weights: Floats) -> Expansion: ...


class Point(NamedTuple):
    """A place in the search."""

    theta: Floats
    """z, then log ξ."""
    weights: Floats


class Solution(NamedTuple):
    """Where the search ended."""

    point: Point
    value: float
    converged: bool


class Search(NamedTuple):
    """How far to search."""

    log_xi: tuple[float, float]
    tol: float
    max_iter: int


def sketch(objective: Objective, start: Point, search: Search) -> Point:
    """Get close cheaply, from the most extreme genes and an even sample of the rest in order of size."""
    size = len(objective.estimate)
    if size < _MANY or np.ptp(objective.multiplicity):
        return start
    order = np.argsort(np.abs(objective.estimate - start.theta[:-1] @ objective.loadings) / objective.se)
    stride = (size - _COARSE_TAIL) / _COARSE_BULK
    bulk = order[((np.arange(_COARSE_BULK) + 0.5) * stride).astype(int)]
    multiplicity = np.repeat([stride, 1.0], [_COARSE_BULK, _COARSE_TAIL])
    coarse = objective.of_genes(np.concatenate([bulk, order[-_COARSE_TAIL:]]), multiplicity)
    return climb(coarse, start, search._replace(tol=max(search.tol, _COARSE_TOL * stride)))[0].point


def binned(objective: Objective) -> Objective:
    """Where genes differ only in their statistics, share each between the two nearest points of a fine grid."""
    se = objective.se
    if len(se) < _MANY or objective.loadings.size or objective.controls.any() or np.ptp(se) > 1e-9 * se[0]:
        return objective
    cells, share = np.divmod(np.arcsinh(objective.estimate / se) / _BIN, 1)
    places = (cells - cells.min()).astype(int)
    counts = np.bincount(np.append(places, places + 1), np.append(1 - share, share))
    used = np.flatnonzero(counts)
    estimate = se[0] * np.sinh((cells.min() + used) * _BIN)
    return replace(objective.of_genes(0 * used, counts[used].astype(float)), estimate=estimate)


def maximise(objective: Objective, start: Point, search: Search) -> Solution:
    """Climb with the components in use and their neighbours, and admit any other that would gain."""
    point = start
    for _ in range(len(start.weights)):
        chosen = _with_neighbours(point.weights > 0)
        narrowed = Point(point.theta, point.weights[chosen])
        solution, log_density = climb(objective.of_components(chosen), narrowed, search)
        point = Point(solution.point.theta, np.zeros(len(chosen)))
        point.weights[chosen] = solution.point.weights
        if chosen.all() or not solution.converged:
            break
        gains = objective.of_components(~chosen).gains(point.theta, log_density)
        if gains.max() <= search.tol:
            break
        point.weights[np.flatnonzero(~chosen)[gains.argmax()]] = 0.5 / len(log_density)
    return Solution(Point(point.theta, point.weights / point.weights.sum()), solution.value, solution.converged)


def _with_neighbours(used: Bools) -> Bools:
    chosen = used.copy()
    chosen[0] = True
    chosen[2:] |= used[1:-1]
    chosen[1:-1] |= used[2:]
    return chosen


def climb(objective: Expandable, point: Point, search: Search) -> tuple[Solution, Floats]:
    """Take damped Newton steps. Return where they end, and each gene's log density there."""
    here, converged, crawls = objective.expand(*point), False, 0
    for _ in range(search.max_iter):
        step = _step(here, point, search.log_xi)
        slope = float(here.gradient @ step)
        if converged := slope <= 2 * search.tol:
            break
        moved = _backtrack(objective, point, here, step, slope)
        if moved is None:
            converged = slope <= 10 * ACCURACY  # as close as the objective's own accuracy can tell
            break
        crawls = crawls + 1 if moved[1].value - here.value < _CRAWL * slope else 0
        point, here = moved
        if crawls == _MAX_CRAWLS:
            break
    return Solution(point, here.value, converged), here.log_density


def _backtrack(
    objective: Expandable, point: Point, here: Expansion, step: Floats, slope: float
) -> tuple[Point, Expansion] | None:
    """Shorten the step until it gains, and no gene's density collapses: Newton steps are slow to mend that."""
    k, length = len(point.theta), 1.0
    if point.weights[0] + step[k] <= 0 and objective.null_weight > 1:
        length = 0.9 * point.weights[0] / -step[k]
    for _ in range(30):
        trial = Point(point.theta + length * step[:k], np.maximum(point.weights + length * step[k:], 0))
        if trial.weights.any():
            there = objective.expand(*trial)
            gain, worst = there.value - here.value, (here.log_density - there.log_density).max()
            if gain >= 1e-4 * length * slope and worst <= max(_COLLAPSE, gain / 10):
                return trial, there
        length /= 2
        if length * slope < 1e-3 * ACCURACY:
            break
    return None


def _step(here: Expansion, point: Point, log_xi: tuple[float, float]) -> Floats:
    """Maximise the quadratic model over π ≥ 0 and log ξ within its bounds."""
    k = len(point.theta)
    u, slope = point.theta[-1], here.gradient[k - 1]
    down, up = np.clip(log_xi[0] - u, -_MAX_LOG_XI_STEP, 0), np.clip(log_xi[1] - u, 0, _MAX_LOG_XI_STEP)
    # Variables that press against their bounds stay put, so that the Hessian need be definite only in the rest.
    moving = np.concatenate([np.ones(k, bool), (point.weights > 0) | (here.gradient[k:] > 0)])
    moving[k - 1] = up > 1e-12 if slope > 0 else down < -1e-12
    hessian, scale = _definite(here, moving)

    step = np.zeros(len(moving))
    weights = point.weights[moving[k:]]
    step[moving] = _bounded_newton(hessian, scale, here.gradient[moving], weights)
    if not down <= step[k - 1] <= up:
        step[k - 1] = np.clip(step[k - 1], down, up)
        rest = np.arange(len(scale)) != k - 1
        gradient = here.gradient[moving] - hessian[k - 1] * scale * scale[k - 1] * step[k - 1]
        moving[k - 1] = False
        step[moving] = _bounded_newton(hessian[np.ix_(rest, rest)], scale[rest], gradient[rest], weights)
    return step


def _definite(here: Expansion, moving: Bools) -> tuple[Floats, Floats]:
    """Return minus the Hessian, moved towards the outer product of scores until definite, and its scaling."""
    block = np.ix_(moving, moving)
    outer, curvature = here.outer[block], here.curvature[block]
    # Where the scores vanish, as in a perfect fit, only the curvature can set the scale of z and ξ.
    diagonal = np.maximum(np.diag(outer), np.abs(np.diag(curvature)))
    scale = np.sqrt(np.maximum(diagonal, 1e-6))
    for blend in _BLENDS:
        hessian = (outer - (1 - blend) * curvature) / np.outer(scale, scale)
        hessian[np.diag_indices_from(hessian)] += _RIDGE
        if lapack.dpotrf(hessian)[1] == 0:
            return hessian, scale
    return hessian + 1e-6 * np.eye(len(scale)), scale


def _bounded_newton(hessian: Floats, scale: Floats, gradient: Floats, weights: Floats) -> Floats:
    """Solve for a step whose last entries keep `weights` non-negative, as least squares on the Cholesky factor."""
    free = len(scale) - len(weights)
    factor = lapack.dpotrf(hessian)[0]
    target = lapack.dtrtrs(factor, gradient / scale, trans=1)[0]
    corner, now = factor[free:, free:], weights * scale[free:]
    after = scipy.optimize.nnls(corner, target[free:] + corner @ now, maxiter=50 * len(weights))[0]
    target[free:] = corner @ (after - now)
    step = lapack.dtrtrs(factor, target)[0] / scale
    step[free:] = np.where(after > 0, (after - now) / scale[free:], -weights)
    return step
