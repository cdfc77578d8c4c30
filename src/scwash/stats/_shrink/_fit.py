"""The second step: fit the prior, z and ξ to estimates and standard errors, and summarise each effect."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._messages import arg, python_only
from .._constants import CONTROL_PASSES, LEAST_GENES, PILOT_PASSES, UNRESOLVED
from .._numerics._regression import MAD_TO_SD, huber, least_squares, whitening
from .._options import Options
from .._results import Account, Prior, Shrinkage
from .._types import Bools, Floats
from ._centre import mode
from ._newton import Point, Search, Solution, binned, maximise, sketch
from ._noise import Noise
from ._objective import Objective, Penalty
from ._posterior import running_mean, summarise
from ._priors import default_grid, on_grid

MIN_CONTROLS = 5
FREE_XI = (1e-8, 1e16)

_START_PI0 = 0.9


class PriorOnZ(NamedTuple):
    """A prior on z, as a term in the objective and the fitted scale at a given (z, log ξ)."""

    penalty: Penalty
    scale: Callable[[Floats], float]


PriorOnZFactory: TypeAlias = Callable[[Floats, Floats, Noise], PriorOnZ]
"""From the loadings (genes by factors), the standard errors and the noise."""


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Effects seen through hidden factors and noise: ``estimate = effect + alpha @ z + shift + error``."""

    estimate: Floats
    se: Floats
    df: float
    """The degrees of freedom of the standard errors."""
    alpha: Floats
    controls: Bools
    shift: bool
    """Whether there is a shift to estimate."""
    own_df: Floats | None = None
    """Each gene's own degrees of freedom, where they differ."""

    @classmethod
    def plain(cls, estimate: Floats, se: Floats, df: float, own_df: Floats | None = None) -> "Estimates":
        """Describe estimates that need no adjustment."""
        alpha, controls = np.empty((len(se), 0)), np.zeros(len(se), bool)
        return cls(estimate=estimate, se=se, df=df, alpha=alpha, controls=controls, shift=False, own_df=own_df)

    @cached_property
    def columns(self) -> Floats:
        """The loadings, then a constant if there is a shift."""
        return np.column_stack([self.alpha, np.ones(len(self.se))]) if self.shift else self.alpha

    def pilot(self) -> Floats:
        """Estimate the coefficients of `columns` robustly, with no prior.

        The shift goes to where most genes lie. Many effects of one sign would pull any average away from there.
        """
        coefficients = huber(self.estimate, self.columns, self.se, passes=PILOT_PASSES if self.alpha.size else 0)
        if self.shift:
            coefficients[-1] += mode(self.estimate - self.columns @ coefficients, self.se)
        return coefficients


def xi_limits(options: Options, least: float) -> tuple[float, float]:
    """Return the range of ξ that the options ask for, where "bounded" means no less than `least`."""
    if isinstance(options.xi, str):
        return (least, FREE_XI[1]) if options.xi == "bounded" else FREE_XI
    return float(options.xi), float(options.xi)


def shrink(
    data: Estimates,
    options: Options,
    xi: tuple[float, float],
    rng: np.random.Generator,
    *,
    pilot: Floats | None = None,
    prior_on_z: PriorOnZFactory | None = None,
) -> Shrinkage:
    """Maximise the penalised likelihood with ξ in the given range, starting from the `pilot` coefficients."""
    pilot = data.pilot() if pilot is None else pilot
    q = data.alpha.shape[1]
    if data.own_df is not None and options.likelihood == "t" and not options.df:
        matched, widening = _on_common_df(data, pilot, xi)
        result = shrink(matched, options, xi, rng, pilot=pilot, prior_on_z=prior_on_z)
        stat = result.stat * widening
        pvalue, se = Noise(data.df).pvalue(stat, data.own_df), result.estimate_se / widening
        result = replace(result, _accounts=(Account.of(result),))
        return replace(result, estimate_se=se, stat=stat, pvalue=pvalue, _own_df=data.own_df)
    if data.shift:
        anchored, offset, centre = _anchored(data, pilot)
        result = shrink(anchored, options, xi, rng, pilot=pilot[:q], prior_on_z=prior_on_z)
        return replace(result, shift=float(offset - centre @ result.z))

    noise = Noise(math.inf if options.likelihood == "normal" else max(options.df or data.df, 1.0))
    # The solver works in units of the typical standard error, on the scale on which effects share one prior.
    reach = data.se**options.gamma
    unit = float(np.median(data.se / reach))
    per_gene = reach * unit
    estimate, se, columns = data.estimate / per_gene, data.se / per_gene, data.alpha / per_gene[:, None]
    whiten = whitening(columns / se[:, None])
    grid = default_grid(estimate, se, options.resolution) if options.grid is None else np.array(options.grid) / unit
    on_z = prior_on_z(columns, se, noise) if prior_on_z and q else None
    objective = Objective(
        estimate=estimate,
        se=se,
        loadings=whiten.T @ columns.T,
        controls=data.controls,
        multiplicity=np.ones(len(se)),
        components=on_grid(options.prior, grid, noise),
        null_weight=options.null_weight,
        xi_penalty=options.xi_penalty,
        penalty=on_z and _in_coordinates(on_z.penalty, whiten),
    )
    search = Search((math.log(xi[0]), math.log(xi[1])), options.tol, options.max_iter)
    solution = _solve(objective, _start(objective, columns @ pilot, search), search, options.subsample, rng)

    theta, weights = solution.point
    coefficients, fitted_xi = whiten @ theta[:-1], float(np.clip(math.exp(theta[-1]), *xi))
    r, s = estimate - columns @ coefficients, se * math.sqrt(fitted_xi)
    unresolved = float(UNRESOLVED * grid[0] * unit) if options.resolution and options.grid is None else 0.0
    if unresolved:
        weights = _with_a_chance(weights, len(r))
    prior = Prior(family=options.prior, scales=objective.components.scales, weights=weights, df=noise.df)
    posterior = summarise(r, s, prior)
    lfdr, lfsr = (np.where(data.controls, 1.0, rate) for rate in (posterior.lfdr, posterior.lfsr))
    return Shrinkage(
        effect=np.where(data.controls, 0, posterior.mean * per_gene),
        effect_sd=np.where(data.controls, 0, posterior.sd * per_gene),
        lfsr=lfsr,
        lfdr=lfdr,
        svalue=running_mean(lfsr),
        qvalue=running_mean(lfdr),
        estimate=r * per_gene,
        estimate_se=s * per_gene,
        stat=r / s,
        pvalue=noise.pvalue(r / s),
        prior=replace(prior, scales=prior.scales * unit, gamma=options.gamma, unresolved=unresolved),
        pi0=float(weights[0]),
        df=noise.df,
        z=coefficients,
        options=options,
        xi=fitted_xi,
        xi_bound=_bound(fitted_xi, xi),
        phi=unit * on_z.scale(np.append(coefficients, theta[-1])) if on_z else math.nan,
        objective=solution.value - float(np.log(per_gene).sum()),
        converged=solution.converged,
        notes=() if solution.converged else (_unconverged(options),),
    )


def _with_a_chance(weights: Floats, n_genes: int) -> Floats:
    """Leave part of a gene's worth of the prior for each component, since the genes cannot show that there is less.

    The likeliest prior is often the point mass alone, and would then deny an effect to a gene however clear it is.
    """
    raised = weights + np.append(0, np.full(len(weights) - 1, max(LEAST_GENES / n_genes - weights[1:].mean(), 0)))
    return raised / raised.sum()


def _on_common_df(data: Estimates, pilot: Floats, xi: tuple[float, float]) -> tuple[Estimates, Floats]:
    """Widen each error so that its statistic, as the `pilot` leaves it, keeps its p-value under the one likelihood."""
    stat = (data.estimate - data.columns @ pilot) / data.se
    spread = np.clip(MAD_TO_SD * np.median(np.abs(stat)), *np.sqrt(xi))
    widening = Noise(max(data.df, 1.0)).widening(stat / spread, data.own_df)
    return replace(data, se=data.se * widening, own_df=None), widening


def _anchored(data: Estimates, pilot: Floats) -> tuple[Estimates, float, Floats]:
    """Hold the shift at the controls, or else where the `pilot` has it. Return the rest, it, and the loadings' centre.

    Fitted with a symmetric prior, it would follow the genes that move one way. The loadings are centred so that z
    cannot bring a shift back. A few controls leave it unsure, and that error joins every gene's.
    """
    precision, controls, z = data.se**-2, data.controls, pilot[:-1]
    centre = precision @ data.alpha / precision.sum()
    alpha, offset, se = data.alpha - centre, float(pilot[-1] + centre @ z), data.se
    if controls.any():
        left = (data.estimate - alpha @ z)[controls]
        offset = float(huber(left, np.ones((len(left), 1)), se[controls], passes=CONTROL_PASSES)[0])
        se = np.sqrt(se**2 + 1 / precision[controls].sum())
    return replace(data, estimate=data.estimate - offset, se=se, alpha=alpha, shift=False), offset, centre


def _start(objective: Objective, adjustment: Floats, search: Search) -> Point:
    """Start z at the pilot's `adjustment`, ξ from the median residual, and most of the prior on the point mass."""
    z = least_squares(adjustment, objective.loadings.T, objective.se)
    spread = MAD_TO_SD * np.median(np.abs(objective.estimate - adjustment) / objective.se)
    log_xi = np.clip(2 * math.log(max(float(spread), 1e-2)), *search.log_xi)
    slabs = len(objective.components.scales) - 1
    return Point(np.append(z, log_xi), np.append(_START_PI0, np.full(slabs, (1 - _START_PI0) / slabs)))


def _solve(
    objective: Objective, start: Point, search: Search, subsample: int | None, rng: np.random.Generator
) -> Solution:
    """Fit everything on all genes; or z and ξ on a `subsample` with the controls, then the prior alone on all."""
    size = len(objective.se)
    if subsample is None or subsample >= size:
        objective = binned(objective)
        return maximise(objective, sketch(objective, start, search), search)
    chosen = np.union1d(rng.choice(size, subsample, replace=False), np.flatnonzero(objective.controls))
    first = _solve(objective.of_genes(chosen, np.ones(len(chosen))), start, search, None, rng)
    theta = first.point.theta
    estimate = objective.estimate - theta[:-1] @ objective.loadings
    rest = replace(objective, estimate=estimate, loadings=objective.loadings[:0], penalty=None)
    second = _solve(rest, Point(theta[-1:], start.weights), search._replace(log_xi=(theta[-1],) * 2), None, rng)
    value = second.value + (objective.penalty(theta)[0] if objective.penalty else 0)
    return Solution(Point(theta, second.point.weights), value, first.converged and second.converged)


def _in_coordinates(penalty: Penalty, to_z: Floats) -> Penalty:
    """Restate a penalty on (z, log ξ) in the solver's whitened coordinates."""
    jacobian = np.zeros((len(to_z) + 1, to_z.shape[1] + 1))
    jacobian[:-1, :-1], jacobian[-1, -1] = to_z, 1

    def restated(theta: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = penalty(jacobian @ theta)
        return value, gradient @ jacobian, jacobian.T @ hessian @ jacobian

    return restated


def _bound(xi: float, limits: tuple[float, float]) -> Literal["", "lower", "upper"]:
    if limits[0] == limits[1]:
        return ""
    return "lower" if xi <= limits[0] * (1 + 1e-9) else "upper" if xi >= limits[1] * (1 - 1e-9) else ""


def _unconverged(options: Options) -> str:
    limit = python_only("`Options.max_iter`", arg("max_iter"))
    return (
        f"The fit did not converge ({limit} is {options.max_iter}), so its error rates may be off. "
        "Allow more steps, or look for genes or samples with extreme values."
    )
