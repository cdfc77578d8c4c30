"""What the classical methods share: each finds factors and z its own way, and the rest follows."""

from dataclasses import replace

import numpy as np

from ..._messages import InputError, arg
from .._factors._model import FactorModel
from .._factors._rank import Evidence
from .._numerics._arrays import gather
from .._prepare._rotate import Contrast
from .._prepare._study import Study
from .._results import Fit
from .._shrink._significance import significance
from .._types import Fdr, Floats
from ._assemble import assemble, odds


def adjusted(contrast: Contrast, model: FactorModel, z: Floats) -> Floats:
    return contrast.estimate - model.alpha @ z


def standard_errors(study: Study, contrast: Contrast, model: FactorModel, z: Floats) -> Floats:
    """Return the standard errors of least squares with the factors among the covariates."""
    return study.own_errors(model.errors(contrast), contrast).se * np.sqrt(1 + odds(study, contrast, z))


def conclude(
    study: Study,
    contrast: Contrast,
    model: FactorModel,
    z: Floats,
    fdr: Fdr,
    *,
    estimate: Floats | None = None,
    se: Floats | None = None,
    stat: Floats | None = None,
    df: float | None = None,
) -> Fit:
    """Test a contrast. What is not given is as for least squares with the factors among the covariates."""
    estimate = adjusted(contrast, model, z) if estimate is None else estimate
    se = standard_errors(study, contrast, model, z) if se is None else se
    errors = model.errors(contrast).of(tested := study.testable(contrast))
    stat = estimate / se if stat is None else stat
    estimate, se, stat = (gather(each, tested) for each in (estimate, se, stat))
    result = significance(estimate, se, stat, errors.df if df is None else df, fdr, study.options, errors.own_df)
    return assemble(study, contrast, model, replace(result._among(tested), z=z))


def known_factors(study: Study, contrast: Contrast, factors: Floats, evidence: Evidence) -> tuple[FactorModel, Floats]:
    """Add `factors`, orthonormal over the weighted samples, to the design. Return them as a model, with their z."""
    rotation = study.rotation
    directions, mix = np.linalg.qr(rotation.outside(factors))
    if factors.size and np.linalg.svd(mix, compute_uv=False).min() < 1e-7:
        raise InputError(
            "An estimated factor coincides with the design, so its effect cannot be told from the tested one. "
            f"Ask for fewer factors with {arg('n_factors')}."
        )
    along = (contrast.direction * rotation.root_weights[:, 0]) @ factors / contrast.r22**2
    z = np.linalg.solve(mix.T, along) * np.sqrt(rotation.df)
    return FactorModel.along(study, directions, evidence), z
