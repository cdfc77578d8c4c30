"""Zero-mean normal components.

Under the normal likelihood a component's marginal is N(0, τ² + s²). Under the t it is a mixture of N(0, τ² + s²v)
over quadrature nodes v, so arrays here are nodes by components by genes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from ..._types import Floats, Indices
from .._quadrature import Rule, rules
from ._base import Components, Marginal, Pieces, split

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_NEGLIGIBLE = -600.0  # exponents stop here: subnormal numbers would slow all that follows


@dataclass(frozen=True)
class Normal(Components):
    """Components N(0, scale²)."""

    tier: int = -1
    """Which of the noise's quadrature rules is in use."""

    def batches(self, stat: Floats) -> Iterator[tuple[Indices, Self]]:
        ladder = rules(self.noise.df)
        tiers = np.searchsorted([rule.reach for rule in ladder[:-1]], np.abs(stat))
        for tier, rule in enumerate(ladder):
            for genes in split(np.flatnonzero(tiers == tier), len(self.scales) * len(rule.variances)):
                yield genes, replace(self, tier=tier)

    def density(self, r: Floats, s: Floats) -> tuple[Floats, Floats]:
        log_scale, terms, _ = self._terms(r, self._precision(s)[1])
        return log_scale, _over_nodes(terms)

    def marginal(self, r: Floats, s: Floats, weights: Floats) -> Marginal:
        # With y = r²/V and a the noise's share of V, ∂/∂r multiplies a term by −r/V and ∂/∂u by a(y − 1)/2.
        error, precision = self._precision(s)
        log_scale, terms, y = self._terms(r, precision)
        slope = terms * precision
        bend, steep, excess = slope * (y - 1), slope * precision, y - 3
        d_u = _over_nodes(bend * (0.5 * error))
        cubic = steep * excess
        quartic = weights @ (cubic * excess) - 6 * (weights @ steep)
        return Marginal(
            log_scale,
            density=_over_nodes(terms),
            d_r=_over_nodes(slope) * -r,
            d_u=d_u,
            d_rr=(weights @ bend).sum(0),
            d_ru=(weights @ cubic * error[:, 0]).sum(0) * (-0.5 * r),
            d_uu=weights @ d_u + 0.25 * (quartic * error[:, 0] * error[:, 0]).sum(0),  # error² could overflow
        )

    def pieces(self, r: Floats, s: Floats, weights: Floats) -> Pieces:
        error, precision = self._precision(s)
        log_weights = self._rule.log_weights[:, None] + np.log(weights) - _LOG_ROOT_2PI
        log_mass = 0.5 * (np.log(precision) - r * r * precision) + log_weights[..., None]
        kept = self.scales[:, None] ** 2 * precision
        mean, variance = (kept * r).reshape(-1, len(r)), (kept * error).reshape(-1, len(r))
        sd = np.sqrt(variance)
        return Pieces(log_mass.reshape(mean.shape), mean, variance, lambda x, side: ndtr(side * (mean - x) / sd))

    @property
    def _rule(self) -> Rule:
        return rules(self.noise.df)[self.tier]

    def _precision(self, s: Floats) -> tuple[Floats, Floats]:
        """Return the error's variance at each node, and the precision 1/V of r."""
        error = self._rule.variances[:, None, None] * (s * s)
        total = error + self.scales[:, None] ** 2
        return error, np.reciprocal(total, out=total)

    def _terms(self, r: Floats, precision: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a log scale for each gene, the weighted densities divided by it, and r²/V."""
        y = precision * (r * r)
        terms = -0.5 * y
        terms += self._rule.log_weights[:, None, None]
        peak = terms[:, np.abs(self.scales).argmax()].max(0)
        terms -= peak
        np.exp(np.maximum(terms, _NEGLIGIBLE, out=terms), out=terms)
        terms *= np.sqrt(precision)
        return peak - _LOG_ROOT_2PI, terms, y


def _over_nodes(terms: Floats) -> Floats:
    return terms[0] if len(terms) == 1 else terms.sum(0)
