"""What MOUTHWASH and BACKWASH share: factors from the residuals, then one joint fit for each contrast."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .._factors._confounding import Allowance
from .._factors._model import FactorModel, factor_model
from .._prepare._rotate import Contrast
from .._prepare._study import Study, checked_controls
from .._results import Fit, Shrinkage
from .._shrink._fit import MIN_CONTROLS, Estimates, PriorOnZFactory, shrink, xi_limits
from .._types import Bools, Floats, Rank
from ._assemble import assemble, factor_r2, odds
from ._warnings import warned


class _Outcome(NamedTuple):
    result: Shrinkage
    z: Floats
    """The full adjustment."""
    real_share: float
    """The share of it that was not made."""


def wash(
    study: Study,
    n_factors: Rank,
    controls: ArrayLike | None,
    rng: np.random.Generator,
    prior_on_z: PriorOnZFactory | None = None,
) -> tuple[Fit, ...]:
    """Fit every contrast of `study`, with z a parameter or, given `prior_on_z`, integrated out."""
    mask = checked_controls(controls, study.rotation.n_genes, MIN_CONTROLS)
    model = factor_model(study, n_factors, rng, weak=True)
    allowance = Allowance(study.options.confounding, study.rotation.df, model.rank - model.n_weak)
    outcomes = [_Fitter(study, contrast, model, allowance, mask, rng).fit(prior_on_z) for contrast in study.contrasts]

    basis = _reported_basis(model, np.array([outcome.z for outcome in outcomes]))
    reported = model.rotated(basis)
    return warned(
        replace(
            assemble(study, contrast, reported, replace(result, z=result.z @ basis)),
            factor_r2=factor_r2(study, contrast, z),
            fallback="" if not (share and model.rank) else "no factors" if share == 1 else "partial adjustment",
        )
        for contrast, (result, z, share) in zip(study.contrasts, outcomes, strict=True)
    )


@dataclass(frozen=True)
class _Fitter:
    study: Study
    contrast: Contrast
    model: FactorModel
    allowance: Allowance
    controls: Bools
    rng: np.random.Generator

    def fit(self, prior_on_z: PriorOnZFactory | None) -> _Outcome:
        """Make the full adjustment, then give back to the effects whatever is too large for a batch."""
        options, errors = self.study.options, self.model.errors(self.contrast)
        data = Estimates(
            estimate=self.contrast.estimate,
            se=errors.se,
            df=errors.df,
            alpha=self.model.alpha,
            controls=self.controls,
            shift=options.shift,
        )
        pilot = data.pilot()
        seen = odds(self.study, self.contrast, pilot[: self.model.rank])
        limits = xi_limits(options, self.allowance.least_xi(seen))
        full = shrink(data, options, limits, self.rng, pilot=pilot, prior_on_z=prior_on_z)
        share = self.allowance.real_share(seen, full.xi if isinstance(options.xi, str) else 1, errors.df)
        return _Outcome(self._given_back(data, full, share) if share else full, full.z, share)

    def _given_back(self, data: Estimates, full: Shrinkage, share: float) -> Shrinkage:
        """Move a `share` of the way from the `full` adjustment to none, and fit the prior again.

        With no adjustment, ξ is 1 and the variances are the plain ones, plus that of a batch that may be there too.
        Effects that lie along the loadings grow with a gene's SD, so γ moves towards 1.
        """
        options, plain = self.study.options, self.study.plain_variances.errors(self.contrast)
        plain_xi = 1.0 if isinstance(options.xi, str) else options.xi
        unadjusted = plain_xi * (plain.se**2 + self.allowance.bias_variance(data.alpha) / self.contrast.r22**2)

        def between(adjusted: Any, given_back: Any) -> Any:
            return (1 - share) * adjusted + share * given_back

        xi, z = between(full.xi, plain_xi), (1 - share) * full.z
        data = replace(
            data,
            estimate=data.estimate - data.alpha @ z,
            se=np.sqrt(between(full.xi * data.se**2, unadjusted) / xi),
            df=between(data.df, plain.df),
            alpha=data.alpha[:, :0],
        )
        gamma = between(options.gamma, 1) if options.grid is None else options.gamma  # a given grid fixes the scale
        result = shrink(data, replace(options, gamma=gamma, xi=xi), (xi, xi), self.rng)
        return replace(result, z=z, phi=full.phi, options=options)


def _reported_basis(model: FactorModel, z: Floats) -> Floats:
    """Keep the strong factors, and of the weak ones only the combinations that bear on some contrast.

    Results depend on the loadings only through their span, and every other combination has z = 0.
    """
    strong = model.rank - model.n_weak
    if not model.n_weak:
        return np.eye(strong)
    span = linalg.orth(z[:, strong:].T, rcond=1e-8)
    strength = model.evidence.eigenvalues[strong : model.rank]
    return linalg.block_diag(np.eye(strong), span @ np.linalg.eigh(span.T * strength @ span)[1][:, ::-1])
