"""One pattern against many genes: its Bayes factor at each scale, and the posterior of each member's effect.

A gene's likelihood of the effects b, over that of none, is exp(hᵀb − bᵀPb/2), with pull h and precision P. The pattern
makes b = Ru, with u ~ N(0, s²I) of d dimensions. Put g = Rᵀh and A = RᵀPR + I/s². Then

    log Bayes factor = (gᵀA⁻¹g − log |A|)/2 − d log s,        u | data ~ N(A⁻¹g, A⁻¹).

Where members may sit out, that normal has only the right moments, and each member in turn is treated exactly. With b
integrated out, the estimates x have precision Q = P − PRA⁻¹RᵀP. So the other fits predict member r's estimate with

    width = 1/Qᵣᵣ,        miss = (Qx)ᵣ/Qᵣᵣ,        gain = (RA⁻¹RᵀP)ᵣᵣ

as the prediction's variance, its error, and the share of that error which the posterior gives to the effect. Taking
that share back leaves the joint normal of the member's effect and error, given the other fits alone. The effect is zero
with chance 1 − rate, so if it responds its mean and covariance are those over the rate. The estimate then weighs the
two cases, each by its density over the one that the Bayes factor assumed.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._types import Floats, Indices
from ._errors import Likelihood
from ._linalg import dot, quadratic_and_log_det
from ._patterns import Pattern

_MAX_EXPONENT = 600.0  # short of overflow, with room for the sums that follow


class Marginals(NamedTuple):
    """Genes by members: weight on zero, weight on a normal, and that normal. The weights multiply the component's."""

    zero: Floats
    mass: Floats
    mean: Floats
    variance: Floats


@dataclass(frozen=True)
class Projection:
    """A likelihood in a pattern's own coordinates u, where the effects are ``root @ u`` and u ~ N(0, scale² I)."""

    likelihood: Likelihood
    pattern: Pattern
    coupling: Floats
    """The members' precision times the root."""
    precision: Floats
    pull: Floats

    @classmethod
    def of(cls, likelihood: Likelihood, pattern: Pattern) -> Self:
        members, root, precision = pattern.members, pattern.root, likelihood.precision
        if len(members) < precision.shape[1]:
            precision = precision[:, members[:, None], members]
        coupling = precision @ root
        return cls(likelihood, pattern, coupling, root.T @ coupling, likelihood.pull[:, members] @ root)

    def log_bayes_factor(self, scale: float) -> Floats:
        """Compare the pattern at this `scale` with no effect."""
        squares, log_det = quadratic_and_log_det(self.precision, self.pull, scale**-2)
        return (squares - log_det) / 2 - self.pull.shape[1] * math.log(scale)

    def marginals(self, scale: float, genes: Indices) -> Marginals:
        """Return each member's posterior in some genes, with its own chance of not responding treated exactly."""
        root, members, rate = self.pattern.root, self.pattern.members, self.pattern.rate
        inverse = np.linalg.inv(self.precision[genes] + np.eye(root.shape[1]) / scale**2)
        u, spread = dot(inverse, self.pull[genes, None]), root @ inverse
        mean, variance = u @ root.T, dot(spread, root)
        if rate == 1:
            return Marginals(np.zeros(mean.shape), np.ones(mean.shape), mean, variance)

        # Take each member's own estimate out again, to see what the other fits expect of its effect and its error.
        cells, coupling = np.ix_(genes, members), self.coupling[genes]
        own = self.likelihood.precision[genes[:, None], members, members]
        surprise = own - dot(coupling @ inverse, coupling)
        width = 1 / np.where(own > 0, surprise, 1)
        miss = (self.likelihood.pull[cells] - dot(coupling, u[:, None])) * width
        gain = dot(spread, coupling)
        effect, effect_variance = mean - gain * miss, variance + gain**2 * width
        left, error_variance = mean + (1 - gain) * miss, variance + (1 - gain) ** 2 * width
        covariance = np.where(own > 0, gain * (1 - gain) * width - variance, 0)

        # That effect is an average over responding and not. Part the two, and let the estimate weigh them.
        prior = scale**2 * np.diag(self.pattern.covariance)
        effect, covariance = effect / rate, covariance / rate
        effect_variance = prior - (rate * prior - effect_variance) / rate**2
        total = effect_variance + 2 * covariance + error_variance
        averaged = _log_normal(miss, width)
        zero, mass = (
            chance * np.exp(np.minimum(density - averaged, _MAX_EXPONENT))
            for chance, density in (
                (1 - rate, _log_normal(left, error_variance)),
                (rate, _log_normal(left - effect, total)),
            )
        )
        mean = effect + (effect_variance + covariance) / total * (left - effect)
        return Marginals(zero, mass, mean, (effect_variance * error_variance - covariance**2) / total)


def _log_normal(x: Floats, variance: Floats) -> Floats:
    return -(x * x / variance + np.log(variance)) / 2
