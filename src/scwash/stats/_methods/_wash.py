"""What MOUTHWASH and BACKWASH share: factors from the residuals, then two accounts of each contrast, averaged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..._messages import ContrastError
from .._factors._accounts import Allowance, Signs, least_xi, shown_xi, size_of
from .._factors._model import FactorModel, leaves_out_factors, strong_factors
from .._factors._separation import Separation, separations
from .._gaps._fit import with_factors
from .._joint import axes, joint_test
from .._numerics._arrays import gather
from .._numerics._regression import robust_variance
from .._prepare._rotate import Contrast
from .._prepare._study import Study, checked_controls
from .._results import Fit, Shrinkage
from .._shrink._average import averaged
from .._shrink._centre import require_one_centre
from .._shrink._fit import MIN_CONTROLS, Estimates, PriorOnZFactory, shrink, xi_limits
from .._types import Bools, Floats, Rank
from ._assemble import assemble, factor_r2, odds
from ._warnings import warned


class _AsBatch(NamedTuple):
    """A contrast under the first account, and what that shows of its inflation."""

    contrast: Contrast
    tested: Bools | None
    """The genes in `data`, where gaps leave some out."""
    data: Estimates
    result: Shrinkage
    odds: float
    """The factors' odds in the pilot fit."""
    strong_odds: float
    """Those of the strong factors alone."""
    xi: float
    """The inflation that the genes show, whatever the fit was held to."""


class _Outcome(NamedTuple):
    result: Shrinkage
    z: Floats
    """The full adjustment."""
    real_probability: float
    real_weight: float


def wash(
    study: Study,
    n_factors: Rank,
    controls: ArrayLike | None,
    rng: np.random.Generator,
    prior_on_z: PriorOnZFactory | None = None,
) -> tuple[Fit, ...]:
    """Fit every contrast of `study`, with z a parameter or, given `prior_on_z`, integrated out."""
    mask = checked_controls(controls, study.rotation.n_genes, MIN_CONTROLS)
    study, model = with_factors(study, n_factors, rng)
    left_out = study.options.confounding < 1 and leaves_out_factors(study, n_factors, model)
    rotation = study.rotation
    allowance = Allowance(
        study.options.confounding, rotation.df, strong_factors(study, n_factors, model), rotation.n_genes
    )
    fitter = _Fitter(study, model, allowance, left_out, mask, rng, prior_on_z)
    outcomes, joint = fitter.each(study.contrasts), None
    if len(outcomes) > 1:
        joint = joint_test(study, fitter.together(axes(study)))

    basis = _reported_basis(model, np.array([outcome.result.z for outcome in outcomes]))
    reported = model.rotated(basis)
    fits = (
        replace(
            assemble(study, contrast, reported, replace(result, z=result.z @ basis)),
            factor_r2=factor_r2(study, contrast, z),
            real_probability=probability,
            real_weight=weight,
            fallback="partial adjustment" if probability > 0.5 and model.rank else "",
            _joint=joint,
        )
        for contrast, (result, z, probability, weight) in zip(study.contrasts, outcomes, strict=True)
    )
    return warned(fits, factors_left_out=left_out)


@dataclass(frozen=True)
class _Fitter:
    study: Study
    model: FactorModel
    allowance: Allowance
    factors_left_out: bool
    controls: Bools
    rng: np.random.Generator
    prior_on_z: PriorOnZFactory | None

    def each(self, contrasts: Sequence[Contrast]) -> list[_Outcome]:
        """Fit the contrasts, each with its own probability."""
        outcomes: list[_Outcome] = []
        try:
            outcomes.extend(map(self._one, contrasts, separations(self.study, contrasts)))
        except ContrastError as error:
            error.position = len(outcomes)
            raise
        return outcomes

    def together(self, contrasts: Sequence[Contrast]) -> list[Shrinkage]:
        """Fit the contrasts with one probability, for the sake of their statistics alone."""
        firsts = [self._as_batch(contrast) for contrast in contrasts]
        real, _ = self._weigh(firsts, separations(self.study, contrasts))
        return [self._averaged(each, real, real)._among(each.tested) for each in firsts]

    def _one(self, contrast: Contrast, apart: Separation) -> _Outcome:
        first = self._as_batch(contrast)
        real, weight = self._weigh([first], [apart])
        result = self._averaged(first, real, weight)
        if first.data.shift and not first.data.controls.any():
            require_one_centre(result.estimate, first.data.se)
        return _Outcome(result._among(first.tested), first.result.z, real, weight)

    def _averaged(self, first: _AsBatch, real: float, weight: float) -> Shrinkage:
        return averaged(first.result, self._as_real(first), real, weight) if weight else first.result

    def _weigh(self, firsts: Sequence[_AsBatch], apart: Sequence[Separation]) -> tuple[float, float]:
        """Return the second account's probability and weight, from the mean evidence of some contrasts."""
        xis = [each.xi for each in firsts]
        # What a factor that was left out would explain is not known, so then only size can tell.
        shape = 1 if self.factors_left_out else fmean(xis) / (1 + fmean(each.odds for each in firsts))
        size = fmean(map(size_of, xis, apart))
        factors = fmean(map(size_of, (1 + each.strong_odds for each in firsts), apart))
        return self.allowance.weigh(Signs(shape, size, factors, min(each.data.df for each in firsts)))

    def _as_batch(self, contrast: Contrast) -> _AsBatch:
        """Fit the first account: remove all that the factors explain, and count the inflation as noise."""
        options, tested = self.study.options, self.study.testable(contrast)
        data = self._estimates(contrast, tested)
        pilot = data.pilot()
        if tested is not None:  # what a gap costs depends on how much the adjusted estimate leans on its sample
            along = pilot[: self.model.rank] * contrast.r22 / self.study.rotation.df**0.5
            data = self._estimates(contrast, tested, self.model.directions @ along)
            pilot = data.pilot()
        seen = odds(self.study, contrast, pilot[: self.model.rank])
        limits = xi_limits(options, least_xi(seen))
        result = shrink(data, options, limits, self.rng, pilot=pilot, prior_on_z=self.prior_on_z)
        if isinstance(options.xi, str):
            xi = shown_xi(result)
        else:  # a fixed ξ puts any further spread down to effects, so the fit cannot say which genes are unchanged
            xi = robust_variance((data.estimate - data.columns @ pilot) / data.se)
        strong = self.allowance.odds(pilot[: self.model.rank] * contrast.r22)
        return _AsBatch(contrast, tested, data, result, seen, strong, xi)

    def _estimates(self, contrast: Contrast, tested: Bools | None, adjustment: Floats | float = 0.0) -> Estimates:
        errors = self.study.own_errors(self.model.errors(contrast), contrast, adjustment).of(tested)
        return Estimates(
            estimate=gather(contrast.estimate, tested),
            se=errors.se,
            df=errors.df,
            alpha=gather(self.model.alpha, tested),
            controls=gather(self.controls, tested),
            shift=self.study.options.shift,
            own_df=errors.own_df,
        )

    def _as_real(self, first: _AsBatch) -> Shrinkage:
        """Fit the second account: remove only chance's part of each factor, and count what is unsure of it as noise.

        The inflation is now the effects' own. They grow with a gene's SD as that does, so γ is 1.
        """
        contrast, data, batch = first.contrast, first.data, first.result
        options, plain = self.study.options, self.study.plain_variances.errors(contrast)
        plain = self.study.plain.own_errors(plain, contrast).of(first.tested)
        kept = self.allowance.biology(batch.z * contrast.r22, first.xi)
        z = (1 - kept) * batch.z
        variance = (1 - kept) * data.se**2 * (1 + odds(self.study, contrast, z)) + kept * plain.se**2
        estimate = data.estimate - data.alpha @ z
        data = replace(
            data, estimate=estimate, se=np.sqrt(variance), df=plain.df, own_df=plain.own_df, alpha=data.alpha[:, :0]
        )
        xi = 1.0 if isinstance(options.xi, str) else options.xi
        gamma = 1.0 if options.grid is None else options.gamma  # a given grid fixes the scale
        result = shrink(data, replace(options, gamma=gamma, xi=xi), (xi, xi), self.rng)
        return replace(result, z=z, phi=batch.phi, options=options)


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
