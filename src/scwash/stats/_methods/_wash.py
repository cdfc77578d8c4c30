"""What MOUTHWASH and BACKWASH share: factors from the residuals, then two accounts of each contrast, averaged."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .._factors._accounts import Allowance, least_xi
from .._factors._model import FactorModel, factor_model, leaves_out_factors
from .._joint import axes, mean_square_test
from .._numerics._regression import MAD_TO_SD
from .._prepare._rotate import Contrast
from .._prepare._study import Study, checked_controls
from .._results import Fit, Shrinkage
from .._shrink._average import averaged
from .._shrink._fit import MIN_CONTROLS, Estimates, PriorOnZFactory, shrink, xi_limits
from .._types import Bools, Floats, Rank
from ._assemble import assemble, factor_r2, odds
from ._warnings import warned


class _Outcome(NamedTuple):
    result: Shrinkage
    z: Floats
    """The full adjustment."""
    real_probability: float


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
    left_out = study.options.confounding < 1 and leaves_out_factors(study, n_factors, model)
    fitter = _Fitter(study, model, left_out, mask, rng, prior_on_z)
    outcomes = [fitter.fit(contrast) for contrast in study.contrasts]
    joint = mean_square_test(fitter.fit(axis).result for axis in axes(study)) if len(outcomes) > 1 else None

    basis = _reported_basis(model, np.array([outcome.result.z for outcome in outcomes]))
    reported = model.rotated(basis)
    fits = (
        replace(
            assemble(study, contrast, reported, replace(result, z=result.z @ basis)),
            factor_r2=factor_r2(study, contrast, z),
            real_probability=probability,
            fallback="partial adjustment" if probability > 0.5 and model.rank else "",
            _joint=joint,
        )
        for contrast, (result, z, probability) in zip(study.contrasts, outcomes, strict=True)
    )
    return warned(fits, factors_left_out=left_out)


@dataclass(frozen=True)
class _Fitter:
    study: Study
    model: FactorModel
    factors_left_out: bool
    controls: Bools
    rng: np.random.Generator
    prior_on_z: PriorOnZFactory | None

    @cached_property
    def allowance(self) -> Allowance:
        rotation, model = self.study.rotation, self.model
        return Allowance(self.study.options.confounding, rotation.df, model.rank - model.n_weak, rotation.n_genes)

    def fit(self, contrast: Contrast) -> _Outcome:
        options, errors = self.study.options, self.model.errors(contrast)
        data = Estimates(
            estimate=contrast.estimate,
            se=errors.se,
            df=errors.df,
            alpha=self.model.alpha,
            controls=self.controls,
            shift=options.shift,
        )
        pilot = data.pilot()
        seen = odds(self.study, contrast, pilot[: self.model.rank])
        limits = xi_limits(options, least_xi(seen))
        batch = shrink(data, options, limits, self.rng, pilot=pilot, prior_on_z=self.prior_on_z)

        # Large effects widen the pilot's residuals, and heavy tails raise the fitted ξ. Only what both show counts.
        spread = float(MAD_TO_SD * np.median(np.abs(data.estimate - data.columns @ pilot) / data.se)) ** 2
        xi = max(min(batch.xi, spread) if isinstance(options.xi, str) else spread, 1)
        # What a factor that was left out would explain is not known, so then only size can tell.
        probability = self.allowance.real_probability(xi, xi if self.factors_left_out else 1 + seen, errors.df)
        if not probability:
            return _Outcome(batch, batch.z, 0.0)
        real = self._real(contrast, data, batch, batch.xi if isinstance(options.xi, str) else xi)
        return _Outcome(averaged(batch, real, probability), batch.z, probability)

    def _real(self, contrast: Contrast, data: Estimates, batch: Shrinkage, xi: float) -> Shrinkage:
        """Fit the second account: remove only the batch's part of each factor, and count what is unsure of it as noise.

        The inflation `xi` is now the effects' own. They grow with a gene's SD as that does, so γ is 1.
        """
        options, plain = self.study.options, self.study.plain_variances.errors(contrast)
        t, unsure, beyond = self.allowance.split(batch.z * contrast.r22, xi)
        z, strong = t / contrast.r22, slice(self.allowance.n_strong)
        variance = (1 - unsure) * data.se**2 * (1 + odds(self.study, contrast, z)) + unsure * plain.se**2
        variance += data.alpha[:, strong] ** 2 @ beyond[strong] / contrast.r22**2
        estimate = data.estimate - data.alpha @ z
        data = replace(data, estimate=estimate, se=np.sqrt(variance), df=plain.df, alpha=data.alpha[:, :0])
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
