"""The penalised log-likelihood of the second step, with its gradient and Hessian.

The model is ``estimate = effect + loadings·z + error``, with errors of scale √ξ·se and effects drawn from a mixture
with weights π. Parameters are ordered (z, log ξ, π). The weights need not sum to 1: the objective subtracts
(genes + λ₀ − 1)·(Σπ − 1), which makes them do so at the optimum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from .._types import Bools, Floats, Indices
from ._priors import Components

Penalty: TypeAlias = Callable[[Floats], tuple[float, Floats, Floats]]
"""From (z, log ξ), a term to add to the objective, its gradient and its Hessian."""

_TINY = 1e-100  # the least density that a gene is given, relative to its best component's


class Expansion(NamedTuple):
    """The objective to second order. Its Hessian is ``curvature − outer``."""

    value: float
    gradient: Floats
    outer: Floats
    """The sum of outer products of the genes' scores, which is never indefinite."""
    curvature: Floats
    log_density: Floats
    """Each gene's log marginal density."""


@dataclass(frozen=True, kw_only=True)
class Objective:
    """One problem for the solver."""

    estimate: Floats
    se: Floats
    loadings: Floats
    """Factors by genes."""
    controls: Bools
    """Genes whose prior is the point mass alone."""
    multiplicity: Floats
    """How many genes each stands for."""
    components: Components
    null_weight: float
    xi_penalty: float
    penalty: Penalty | None = None

    def of_genes(self, genes: Indices, multiplicity: Floats) -> Self:
        """Restrict the problem to some genes."""
        return replace(
            self,
            estimate=self.estimate[genes],
            se=self.se[genes],
            loadings=self.loadings[:, genes],
            controls=self.controls[genes],
            multiplicity=multiplicity,
        )

    def of_components(self, chosen: Bools) -> Self:
        """Restrict the prior to some components, the point mass among them."""
        return replace(self, components=replace(self.components, scales=self.components.scales[chosen]))

    def expand(self, theta: Floats, weights: Floats) -> Expansion:
        """Evaluate at `theta` = (z, log ξ) and the mixture's `weights`."""
        r, s = self._residuals(theta)
        k, size = len(theta), len(theta) + len(weights)
        gradient, outer, curvature = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        log_density = np.empty(len(r))

        tested, controls = np.flatnonzero(~self.controls), np.flatnonzero(self.controls)
        point_mass = replace(self.components, scales=np.zeros(1))
        for genes, components, mixing, stop in (
            (tested, self.components, weights, size),
            (controls, point_mass, np.ones(1), k),  # controls say nothing about π
        ):
            for batch, ready in components.batches(r[genes] / s[genes]):
                at = genes[batch]
                part = self._expand_batch(at, ready, r[at], s[at], mixing)
                log_density[at] = part.log_density
                gradient[:stop] += part.gradient[:stop]
                outer[:stop, :stop] += part.outer[:stop, :stop]
                curvature[:stop, :stop] += part.curvature[:stop, :stop]

        value = self.multiplicity @ log_density - self._total * (weights.sum() - 1)
        gradient[k:] -= self._total
        if (pull := self.null_weight - 1) > 0:
            value += pull * math.log(weights[0])
            gradient[k] += pull / weights[0]
            outer[k, k] += pull / weights[0] ** 2
        cost = self.xi_penalty * math.exp(-theta[-1])
        value -= cost
        gradient[k - 1] += cost
        curvature[k - 1, k - 1] -= cost
        if self.penalty is not None:
            extra, slope, bend = self.penalty(theta)
            value += extra
            gradient[:k] += slope
            curvature[:k, :k] += bend
        return Expansion(float(value), gradient, outer, curvature, log_density)

    def gains(self, theta: Floats, log_density: Floats) -> Floats:
        """Return what each component could add to the objective on its own, to second order, from zero weight."""
        r, s = self._residuals(theta)
        tested = np.flatnonzero(~self.controls)
        slope, bend = np.zeros((2, len(self.components.scales)))
        for batch, ready in self.components.batches(r[tested] / s[tested]):
            at = tested[batch]
            log_scale, density = ready.density(r[at], s[at])
            density *= np.exp(np.minimum(log_scale - log_density[at], -math.log(_TINY)))
            slope += density @ self.multiplicity[at]
            bend += density**2 @ self.multiplicity[at]
        return 0.5 * np.maximum(slope - self._total, 0) ** 2 / np.maximum(bend, _TINY)

    @property
    def _total(self) -> float:
        return float(self.multiplicity @ ~self.controls) + self.null_weight - 1

    def _residuals(self, theta: Floats) -> tuple[Floats, Floats]:
        return self.estimate - theta[:-1] @ self.loadings, self.se * math.exp(theta[-1] / 2)

    def _expand_batch(self, genes: Indices, components: Components, r: Floats, s: Floats, weights: Floats) -> Expansion:
        marginal = components.marginal(r, s, weights)
        density = np.maximum(weights @ marginal.density, _TINY * marginal.density.max(0))
        a, count = self.loadings.take(genes, axis=1), self.multiplicity[genes]
        q, per_density = len(a), count / density

        scores = np.concatenate([a * -(weights @ marginal.d_r), [weights @ marginal.d_u], marginal.density])
        scores *= np.sqrt(count) / density
        curvature = np.zeros((len(scores),) * 2)
        weighted = a * per_density
        curvature[:q, q] = -(weighted @ marginal.d_ru)
        curvature[:q, q + 1 :] = -(weighted @ marginal.d_r.T)
        curvature[q, q + 1 :] = marginal.d_u @ per_density
        curvature += curvature.T
        curvature[:q, :q] = (weighted * marginal.d_rr) @ a.T
        curvature[q, q] = marginal.d_uu @ per_density
        log_density = np.log(density) + marginal.log_scale
        return Expansion(count @ log_density, scores @ np.sqrt(count), scores @ scores.T, curvature, log_density)
