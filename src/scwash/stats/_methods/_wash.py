"""What MOUTHWASH and BACKWASH share: factors from the residuals, then one joint fit for each contrast."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .._factors._model import FactorModel, by_edge, factor_model
from .._factors._moderate import Variances, tilt
from .._prepare._rotate import Contrast
from .._prepare._study import Study, checked_controls
from .._results import Fit, Shrinkage
from .._shrink._fit import MIN_CONTROLS, Estimates, PriorOnZFactory, shrink, xi_limits
from .._shrink._noise import Noise
from .._types import Bools, Floats, Rank
from ._assemble import announce, assemble, factor_r2, odds

_XI_RANGE = 2.0
_DEMAND = (1.25, 2.25)


class _Outcome(NamedTuple):
    result: Shrinkage
    trust: float
    """The share of the factors' adjustment that was made."""
    r2: float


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
    guarded = study.options.rank_rule == "edge" and by_edge(study, n_factors)
    fitter = _Fitter(study, model, mask, guarded, rng, prior_on_z)
    outcomes = [fitter.fit(contrast) for contrast in study.contrasts]

    reported = _reported_basis(model, np.array([outcome.result.z for outcome in outcomes]))
    fits = []
    for contrast, (result, trust, r2) in zip(study.contrasts, outcomes, strict=True):
        basis = reported if trust > 0 else reported[:, :0]
        fit = assemble(study, contrast, model.rotated(basis), replace(result, z=result.z @ basis))
        fits.append(fit if trust == 1 else _with_fallback(fit, trust, r2))
    return announce(fits)


@dataclass(frozen=True)
class _Fitter:
    study: Study
    model: FactorModel
    controls: Bools
    guarded: bool
    rng: np.random.Generator
    prior_on_z: PriorOnZFactory | None

    def fit(self, contrast: Contrast) -> _Outcome:
        study, model, options = self.study, self.model, self.study.options
        data = self._estimates(contrast, model.variances)
        pilot = data.pilot()
        z = pilot[: model.rank]
        inflation, r2 = 1 + odds(study, contrast, z), factor_r2(study, contrast, z)
        adjusted, trust = self._tilted(model.variances, data, pilot), self._trust(contrast, r2)
        if trust == 1:
            data = self._estimates(contrast, adjusted)
            xi = xi_limits(options, (inflation, _XI_RANGE * inflation))
            return _Outcome(shrink(data, options, xi, self.rng, pilot=pilot, prior_on_z=self.prior_on_z), 1, r2)

        # Move z, and the variances with it, from the full adjustment towards none.
        plain = self._plain_variances
        variances = Variances(
            trust * inflation * adjusted.values + (1 - trust) * plain.values,
            trust * adjusted.df + (1 - trust) * plain.df,
        )
        data = self._estimates(contrast, variances)
        data = replace(data, estimate=data.estimate - trust * model.alpha @ z, alpha=model.alpha[:, :0])
        result = shrink(data, options, xi_limits(options, (1, _XI_RANGE)), self.rng)
        return _Outcome(replace(result, z=trust * z), trust, r2)

    def _tilted(self, variances: Variances, data: Estimates, pilot: Floats) -> Variances:
        """Let a bounded ξ fall more heavily on the genes that the variance trend favours."""
        trend = self.study.trend
        if trend is None or self.study.options.xi != "bounded":
            return variances
        stat = (data.estimate - data.columns() @ pilot) / data.se
        return variances._replace(values=variances.values * tilt(stat, trend, self.study.rotation.df))

    def _trust(self, contrast: Contrast, r2: float) -> float:
        """Decide what share of the adjustment to make.

        A factor that mirrors the tested variable may be a confounder, or the response itself in samples that respond
        to differing degrees. The likelihood is the same. But (m + 1)(1 − R²) counts the samples' worth of contrast
        that the factors leave, and a confounder rarely leaves less than one. Somewhat more is demanded where the
        typical gene moves further than any factor in the residuals could move it. Trust ends at half the demand.
        """
        size = self.study.rotation.df + 1
        left = size * (1 - r2)
        if not self.guarded or not self.model.rank or left >= _DEMAND[1]:
            return 1.0
        plain = self._plain_variances
        stat = (contrast.estimate - np.median(contrast.estimate)) * contrast.r22 / np.sqrt(plain.values)
        excess = (np.median(np.abs(stat)) / Noise(plain.df).quantile(0.75)) ** 2
        return float(np.clip(2 * left / np.clip(excess / size, *_DEMAND) - 1, 0, 1))

    def _estimates(self, contrast: Contrast, variances: Variances) -> Estimates:
        return Estimates(
            estimate=contrast.estimate,
            se=np.sqrt(variances.values) / contrast.r22,
            df=variances.df,
            alpha=self.model.alpha,
            controls=self.controls,
            shift=self.study.options.shift,
        )

    @cached_property
    def _plain_variances(self) -> Variances:
        return FactorModel.empty(self.study).variances


def _reported_basis(model: FactorModel, z: Floats) -> Floats:
    """Keep the strong factors, and of the weak ones only the combinations that adjust some contrast.

    Results depend on the loadings only through their span, and every other combination has z = 0.
    """
    strong = model.rank - model.n_weak
    if not model.n_weak:
        return np.eye(strong)
    span = linalg.orth(z[:, strong:].T, rcond=1e-8)
    strength = model.evidence.eigenvalues[strong : model.rank]
    return linalg.block_diag(np.eye(strong), span @ np.linalg.eigh(span.T * strength @ span)[1][:, ::-1])


def _with_fallback(fit: Fit, trust: float, r2: float) -> Fit:
    action = "The fit uses no factors" if trust == 0 else f"Only {trust:.0%} of their adjustment was made"
    note = (
        f"The hidden factors explain {r2:.0%} of the tested variable, so the data cannot separate a confounder from "
        f"the effect itself. {action}. That is right for a strong treatment; but if a batch coincides with the "
        "groups, its genes are in the list. Pass a number as `n_factors` to adjust in full."
    )
    fallback = "no factors" if trust == 0 else "partial adjustment"
    return replace(fit, factor_r2=r2, fallback=fallback, notes=(*fit.notes, note))
