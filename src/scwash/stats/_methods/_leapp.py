"""LEAPP: latent effect adjustment after primary projection."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._defaults import default_options
from .._docs import doc
from .._factors._model import factor_model
from .._numerics._regression import MAD_TO_SD, huber, whitening
from .._options import Options
from .._prepare._study import Study
from .._results import Fit
from .._types import Bools, Fdr, Floats, Matrix, Rank, Seed, Values
from ._classical import adjusted, conclude
from ._warnings import warned

_THRESHOLDS, _PASSES = 40, 100


@doc
def leapp(
    y: Matrix,
    design: ArrayLike,
    contrasts: ArrayLike,
    *,
    values: Values = "log",
    size_factors: ArrayLike | None = None,
    n_factors: Rank = "auto",
    fdr: Fdr = "ash",
    options: Options | None = None,
    rng: Seed = 0,
) -> tuple[Fit, ...]:
    """Regress the standardised estimates on the loadings, with real effects as outliers (Sun et al. 2012).

    Outliers are found by hard thresholding, with the threshold chosen by BIC (She and Owen 2011). The statistics
    are the residuals over the robust SD of those that are not outliers. The factor analysis is the one with
    gene-specific noise, unless the options give a callable.

    Parameters
    ----------
    $arrays
    $n_factors
    $fdr
    $classical
    $rng

    $returns

    $example
    >>> (fit,) = sw.stats.leapp(adata.X, design, [0, 1], values="counts", n_factors=5)
    >>> adata.var["chromosome"].iloc[fit.stat.argmax()]
    'Y'
    """
    options = options or default_options("leapp")
    if not callable(options.factor_analysis):
        options = replace(options, factor_analysis="ml")
    study = Study.of(y, design, contrasts, values, options, size_factors)
    model = factor_model(study, n_factors, np.random.default_rng(rng))
    fits = []
    for contrast in study.contrasts:
        se = model.errors(contrast).se
        z, outliers = _with_outliers(contrast.estimate, model.alpha, se)
        residuals = (adjusted(contrast, model, z) / se)[~outliers]
        spread = MAD_TO_SD * np.median(np.abs(residuals - np.median(residuals)))
        fits.append(conclude(study, contrast, model, z, fdr, se=se * (spread if spread > 1e-8 else 1), df=math.inf))
    return warned(fits)


def _with_outliers(estimate: Floats, alpha: Floats, se: Floats) -> tuple[Floats, Bools]:
    """Return z and the outliers at the best threshold, among those that leave most genes inside."""
    stat, whiten = estimate / se, whitening(alpha / se[:, None])
    basis = (alpha / se[:, None] @ whiten).T
    start = basis @ (alpha @ huber(estimate, alpha, se, passes=10) / se)
    size, df = np.abs(stat - start @ basis), len(stat) - len(basis)

    best, choice = math.inf, (start, np.zeros(len(stat), bool))
    for threshold in np.geomspace(1.01 * size.max() + 1e-8, np.median(size) + 1e-8, _THRESHOLDS):
        solution = start
        for _ in range(_PASSES):
            residuals = stat - solution @ basis
            inside = np.where(np.abs(residuals) > threshold, 0, residuals)
            step = basis @ inside
            solution = solution + step
            if step @ step < 1e-10:
                break
        outliers = np.abs(residuals) > threshold
        # Setting aside ever more genes drives the misfit to zero, so the BIC's far end is no real minimum.
        if outliers.sum() > df / 4:
            break
        bic = df * math.log(max(float(inside @ inside), 1e-300) / df) + (outliers.sum() + 1) * (math.log(df) + 1)
        if bic < best:
            best, choice = bic, (solution, outliers)
    return whiten @ choice[0], choice[1]
