"""Put a contrast's results and its factors together."""

import math
from dataclasses import replace

import numpy as np

from .._calls import THRESHOLD
from .._factors._model import FactorModel
from .._gaps._study import own_correlation
from .._prepare._rotate import FITTED, Contrast
from .._prepare._study import Study
from .._results import Fit, Shrinkage
from .._shrink._noise import Noise
from .._shrink._significance import benjamini_hochberg
from .._types import Floats


def odds(study: Study, contrast: Contrast, z: Floats) -> float:
    """Return R²/(1 − R²), where R² is the share of the tested variable that the factors explain.

    Error in the loadings inflates an adjusted estimate's variance by one plus this.
    """
    return float(z @ z) * contrast.r22**2 / study.rotation.df


def factor_r2(study: Study, contrast: Contrast, z: Floats) -> float:
    ratio = odds(study, contrast, z)
    return ratio / (1 + ratio)


def assemble(study: Study, contrast: Contrast, model: FactorModel, result: Shrinkage) -> Fit:
    """Join `result` to its factors, each turned so that its loadings are skewed upwards."""
    rotation = study.rotation
    sign, alpha = model.upright
    result = replace(result, z=result.z * sign)._guarded()
    direction = study.over_samples(contrast.unit[:, None] * contrast.r22)[:, 0]
    residual_part = study.over_samples(model.directions * sign * math.sqrt(rotation.df))
    position = [each is contrast for each in study.contrasts].index(True)
    stat, df = study.ordinary[position]
    qvalue_ols = benjamini_hochberg(Noise(df).pvalue(stat))
    return Fit(
        **vars(result),
        estimate_ols=np.where(np.isnan(stat), np.nan, study.plain.contrasts[position].estimate),
        mean_expression=study.mean,
        factors=residual_part + np.outer(direction, result.z),
        alpha=alpha,
        factor_r2=factor_r2(study, contrast, result.z),
        qvalue_ols=qvalue_ols,
        unadjusted_calls=int((qvalue_ols <= THRESHOLD).sum()),
        outliers=study.outliers,
        suspects=study.suspects[position],
        unpaired=rotation.freedom + contrast.unit**2 < FITTED,
        depth_bias=contrast.bias,
        correlation=np.array([each.unit @ contrast.unit for each in study.contrasts]) if study.blocks else None,
        _own_correlation=own_correlation(study, position),
        size_factors=study.size_factors,
        direction=direction,
        sample_weights=rotation.weights,
        eigenvalues=model.evidence.eigenvalues,
        thresholds=model.evidence.thresholds,
    )
