"""CATE: confounder adjusted testing and estimation."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._messages import InputError, arg
from .._defaults import default_options
from .._docs import doc
from .._factors._model import FactorModel, factor_model
from .._numerics._regression import HUBER, MAD_TO_SD, least_squares, whitening
from .._options import Options
from .._prepare._rotate import Contrast
from .._prepare._study import Study, checked_controls
from .._results import Fit
from .._shrink._noise import Noise
from .._types import Bools, Fdr, Floats, Matrix, Rank, Seed, Values
from ._classical import adjusted, conclude, standard_errors
from ._warnings import warned

_PASSES = 500


class _Adjustment(NamedTuple):
    z: Floats
    se: Floats
    df: float = math.inf
    xi: float = 1.0


@doc
def cate(
    y: Matrix,
    design: ArrayLike,
    contrasts: ArrayLike,
    *,
    values: Values = "log",
    size_factors: ArrayLike | None = None,
    n_factors: Rank = "auto",
    controls: ArrayLike | None = None,
    calibration: Literal["mad", "controls"] | None = None,
    fdr: Fdr = "ash",
    options: Options | None = None,
    rng: Seed = 0,
) -> tuple[Fit, ...]:
    """Find the confounding by regressing the estimates on the loadings (Wang et al. 2017).

    Without `controls` the regression is Huber's, over all genes. With them it is weighted least squares on the
    controls, or under the t likelihood a t regression that also estimates ξ (Gerard and Stephens).

    Parameters
    ----------
    $arrays
    $n_factors
    $controls
    $calibration
    $fdr
    options
        The settings. Default: ``Options.paper(normalize=True)``.
    $rng

    $returns

    $example
    >>> (fit,) = sw.stats.cate(adata.X, design, [0, 1], values="counts", n_factors=5)
    >>> adata.var["chromosome"].iloc[fit.stat.argmax()]
    'Y'
    """
    if calibration not in (None, "mad", "controls"):
        raise InputError(f"{arg('calibration')} must be None, 'mad' or 'controls'; got {calibration!r}.")
    if calibration == "controls" and controls is None:
        raise InputError(f"{arg('calibration', 'controls')} needs {arg('controls')}.")
    study = Study.of(y, design, contrasts, values, options or default_options("cate"), size_factors)
    model = factor_model(study, n_factors, np.random.default_rng(rng))
    mask = checked_controls(controls, study.rotation.n_genes, model.rank + 1)
    find = _robust if controls is None else _t_controls if study.options.likelihood == "t" else _normal_controls

    fits = []
    for contrast in study.contrasts:
        z, se, df, xi = find(study, contrast, model, mask)
        estimate = adjusted(contrast, model, z)
        se, stat = _calibrated(estimate, se, calibration, mask)
        fits.append(replace(conclude(study, contrast, model, z, fdr, se=se, stat=stat, df=df), xi=xi))
    return warned(fits)


def _robust(study: Study, contrast: Contrast, model: FactorModel, controls: Bools) -> _Adjustment:
    sd = model.errors(contrast).se * contrast.r22
    corner, excess = HUBER * sd / contrast.r22, np.ones(len(sd))
    for _ in range(_PASSES):
        z = least_squares(contrast.estimate, model.alpha, np.sqrt(excess))
        previous, excess = excess, np.maximum(np.abs(adjusted(contrast, model, z)) / corner, 1)
        if np.abs(excess / previous - 1).max() < 1e-7:
            break
    df = model.variances.df if study.options.likelihood == "t" else math.inf
    return _Adjustment(z, sd * _spread(study, contrast, z), df)


def _normal_controls(study: Study, contrast: Contrast, model: FactorModel, controls: Bools) -> _Adjustment:
    sd = model.errors(contrast).se * contrast.r22
    z = least_squares(contrast.estimate[controls], model.alpha[controls], sd[controls])
    doubt = model.alpha @ whitening(model.alpha[controls] / sd[controls, None])
    return _Adjustment(z, np.sqrt(sd**2 + (doubt**2).sum(1)) * _spread(study, contrast, z))


def _t_controls(study: Study, contrast: Contrast, model: FactorModel, controls: Bools) -> _Adjustment:
    """Fit z and ξ by EM, with each control's precision as the missing datum."""
    noise = Noise(study.options.df or model.variances.df)
    estimate, alpha = contrast.estimate[controls], model.alpha[controls]
    se = model.errors(contrast).se[controls]
    weights: Floats = np.ones(len(se))
    xi = math.inf
    for _ in range(_PASSES):
        z = least_squares(estimate, alpha, se / np.sqrt(weights))
        stat = (estimate - alpha @ z) / se
        previous, xi = xi, max(float(np.mean(weights * stat**2)), 1e-8)
        if abs(xi - previous) < 1e-9 * xi:
            break
        weights = noise.precision(stat / math.sqrt(xi))
    return _Adjustment(z, math.sqrt(xi) * standard_errors(study, contrast, model, z), noise.df, xi)


def _spread(study: Study, contrast: Contrast, z: Floats) -> float:
    """Return the asymptotic standard error of an estimate whose gene has unit noise."""
    return math.sqrt(contrast.r22**-2 + z @ z / len(study.size_factors))


def _calibrated(estimate: Floats, se: Floats, calibration: str | None, controls: Bools) -> tuple[Floats, Floats]:
    """Return the standard errors and statistics, rescaled so that most genes, or the controls, look null."""
    stat = estimate / se
    if calibration == "mad":
        centred = stat - np.median(stat)
        about_zero, about_median = (_scale(MAD_TO_SD * float(np.median(np.abs(each)))) for each in (stat, centred))
        return se * about_zero, centred / about_median
    factor = _scale(math.sqrt(np.mean(stat[controls] ** 2))) if calibration else 1.0
    return se * factor, stat / factor


def _scale(spread: float) -> float:
    if spread < 1e-8:
        raise InputError(
            f"{arg('calibration')} finds no spread: the statistics that it rests on are all alike. Leave it out."
        )
    return spread
