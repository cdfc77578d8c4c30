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

A learnt covariance has a second kind of zero: the normal given bᵣ = 0, as when a gene has only one of two responses
that the covariance blends. Its Bayes factor against the whole normal is the posterior density of bᵣ at zero over the
prior's (the Savage-Dickey ratio).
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


class View(NamedTuple):
    """Genes by members: an effect's prior variance and normal posterior, and how the others predict its estimate."""

    prior: Floats
    mean: Floats
    variance: Floats
    width: Floats
    miss: Floats
    gain: Floats

    def error(self) -> tuple[Floats, Floats]:
        """Return the estimate less the error that the other fits expect of it, and the variance of that error."""
        return self.mean + (1 - self.gain) * self.miss, self.variance + (1 - self.gain) ** 2 * self.width

    def evidence_for_zero(self) -> Floats:
        """Return the Bayes factors of both kinds of zero against the normal, along a new first axis."""
        alone = _log_normal(*self.error()) - _log_normal(self.miss, self.width)
        in_keeping = _log_normal(self.mean, self.variance) - _log_normal(np.zeros(1), self.prior)
        return np.exp(np.minimum([alone, in_keeping], _MAX_EXPONENT))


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

    def view(self, scale: float, genes: Indices) -> View:
        """Return what the normal makes of each member in some genes, with its own estimate and without."""
        root, members = self.pattern.root, self.pattern.members
        inverse = np.linalg.inv(self.precision[genes] + np.eye(root.shape[1]) / scale**2)
        u, spread, coupling = dot(inverse, self.pull[genes, None]), root @ inverse, self.coupling[genes]
        own = self.likelihood.precision[genes[:, None], members, members]
        width = 1 / np.where(own > 0, own - dot(coupling @ inverse, coupling), 1)
        miss = (self.likelihood.pull[np.ix_(genes, members)] - dot(coupling, u[:, None])) * width
        prior = scale**2 * np.diag(self.pattern.covariance)
        return View(prior, u @ root.T, dot(spread, root), width, miss, dot(spread, coupling))

    def marginals(self, scale: float, genes: Indices) -> Marginals:
        """Return each member's posterior in some genes, with its own chance of not responding treated exactly."""
        view, rate = self.view(scale, genes), self.pattern.rate
        prior, mean, variance, width, miss, gain = view
        if (zeros := self.pattern.zeros) is not None:
            zero = (zeros[:, None] * view.evidence_for_zero()).sum(0)
            return Marginals(zero, np.broadcast_to(self.pattern.rates, mean.shape), mean, variance)
        if rate == 1:
            return Marginals(np.zeros(mean.shape), np.ones(mean.shape), mean, variance)

        effect, effect_variance = mean - gain * miss, variance + gain**2 * width
        left, error_variance = view.error()
        tested = self.likelihood.precision[genes[:, None], self.pattern.members, self.pattern.members] > 0
        covariance = np.where(tested, gain * (1 - gain) * width - variance, 0)

        # That effect is an average over responding and not. Part the two, and let the estimate weigh them.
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
