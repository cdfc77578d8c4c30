"""voom: least squares with a precision weight for every count."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._memory import require_memory
from .._defaults import default_options
from .._docs import doc
from .._factors._model import FactorModel
from .._numerics._lowess import lowess
from .._options import Options
from .._prepare._expression import dense
from .._prepare._rotate import Rotation
from .._prepare._study import Study
from .._results import Fit
from .._types import Fdr, Floats, Matrix
from ._classical import conclude
from ._warnings import warned

_SPAN, _PSEUDOCOUNT = 0.5, 0.5
_BLOCK_ELEMENTS = 1_000_000


@doc
def voom(
    y: Matrix,
    design: ArrayLike,
    contrasts: ArrayLike,
    *,
    size_factors: ArrayLike | None = None,
    fdr: Fdr = "ash",
    options: Options | None = None,
) -> tuple[Fit, ...]:
    """Analyse counts by weighted least squares on log counts per million (Law et al. 2014).

    A lowess curve of the root residual SD on the mean log count gives each fitted count its precision. Library
    sizes are the size factors, or the totals where `Options.normalize` is off.

    Parameters
    ----------
    y
        Counts, samples by genes.
    $design
    $size_factors
    $fdr
    $classical

    $returns

    $example
    >>> (fit,) = sw.stats.voom(adata.X, design, [0, 1])
    >>> adata.var["chromosome"].iloc[fit.stat.argmax()]
    'Y'
    """
    study = Study.of(y, design, contrasts, "counts", options or default_options("voom"), size_factors)
    model = FactorModel.empty(study)
    estimates, errors, df = precision_weighted(study, y, np.empty((len(study.size_factors), 0)))
    fits = (
        conclude(study, contrast, model, np.empty(0), fdr, estimate=estimate, se=se, df=df)
        for contrast, estimate, se in zip(study.contrasts, estimates, errors, strict=True)
    )
    return warned(replace(fit, estimate_ols=fit.estimate) for fit in fits)


def precision_weighted(study: Study, counts: Matrix, factors: Floats) -> tuple[Floats, Floats, float]:
    """Fit with `factors` as extra covariates. Return estimates and errors, contrasts by genes, and their df."""
    n, p = np.shape(counts)
    require_memory(4 * 8 * n * p, f"voom on {n:,} samples by {p:,} genes")
    counts = dense(counts)
    totals = counts.sum(1, dtype=float)
    library = study.size_factors * np.exp(np.log(totals).mean()) if study.depth else totals
    depth = np.log2(library + 1)[:, None]
    logs = np.log2(np.add(counts, _PSEUDOCOUNT, dtype=float)) - depth

    # An orthonormal design keeps each gene's normal equations well conditioned.
    basis, mix = np.linalg.qr(np.hstack([study.rotation.design, factors]))
    padded = np.pad(study.contrast_weights, ((0, 0), (0, factors.shape[1])))
    contrasts = np.linalg.solve(mix.T, padded.T)
    rotation = Rotation.of(logs, basis)
    root_sd = (rotation.sum_squares / rotation.df) ** 0.25
    anchors, curve = lowess(logs.mean(0) + depth.mean(), root_sd, _SPAN)
    curve = np.maximum(curve, 0.05 * root_sd.mean())  # a local line can dip below zero

    k = basis.shape[1]
    estimates, unscaled, squares = np.empty((len(padded), p)), np.empty((len(padded), p)), np.empty(p)
    least = np.zeros((len(padded), p))
    at_depth = [study.depth.in_samples(study.weights_in(each), _PSEUDOCOUNT) for each in study.contrasts if study.depth]
    step = max(_BLOCK_ELEMENTS // (n * k), 1)
    for start in range(0, p, step):
        genes = slice(start, start + step)
        rest = rotation.rest[:, genes]
        precision = np.interp(logs[:, genes] - rest + depth, anchors, curve) ** -2
        weights = study.rotation.weights[:, None] * precision * precision
        covariance = np.linalg.inv((weights.T[:, None, :] * basis.T) @ basis)
        change = np.einsum("gij,jg->ig", covariance, basis.T @ (weights * rest))
        estimates[:, genes] = contrasts.T @ (rotation.removed[:, genes] + change)
        for row, excess in enumerate(at_depth):
            own, (bias, further) = basis @ (covariance @ contrasts[:, row]).T * weights, excess(genes)
            estimates[row, genes] -= (own * bias).sum(0)
            least[row, genes] = (own * own * further).sum(0)
        unscaled[:, genes] = ((covariance @ contrasts) * contrasts).sum(1).T
        squares[genes] = (weights * (rest - basis @ change) ** 2).sum(0)
    variances = study.variances(squares / rotation.df, rotation.df)
    return estimates, np.sqrt(np.maximum(unscaled * variances.values, least)), variances.df
