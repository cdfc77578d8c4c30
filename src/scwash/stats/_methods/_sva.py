"""Surrogate variable analysis."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from ..._messages import InputError, arg
from .._defaults import default_options
from .._docs import doc
from .._factors._model import choose_rank
from .._options import Options
from .._prepare._rotate import FEW_SAMPLES, leading
from .._prepare._study import Study
from .._results import Fit
from .._shrink._significance import local_fdr
from .._types import Fdr, Floats, Matrix, Rank, Seed, Values
from ._classical import conclude, known_factors
from ._voom import precision_weighted
from ._warnings import warned

_PASSES = 5
_LAMBDA = 0.8


@doc
def sva(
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
    """Estimate surrogate variables by iterative reweighting, and add them to the design (Leek and Storey 2008).

    Five times over, each gene is weighted by the probability that it is tied to the surrogates and not to the tested
    variable, and the surrogates become the principal components of the weighted data. Counts end with :func:`voom`.

    Parameters
    ----------
    $arrays
    $n_factors
    $fdr
    $classical
    $rng

    $returns

    $example
    >>> (fit,) = sw.stats.sva(adata.X, design, [0, 1], values="counts", n_factors=5)
    >>> adata.var["chromosome"].iloc[fit.stat.argmax()]
    'Y'
    """
    study = Study.of(y, design, contrasts, values, options or default_options("sva"), size_factors)
    if (n := len(study.size_factors)) > FEW_SAMPLES:
        raise InputError(
            f"SVA takes at most {FEW_SAMPLES:,} samples; got {n:,}. Use {arg('sample')}, or MOUTHWASH or CATE."
        )
    q, evidence = choose_rank(study, n_factors, np.random.default_rng(rng))
    surrogates = _surrogates(study, q) if q else np.empty((n, 0))
    models = [known_factors(study, contrast, surrogates, evidence) for contrast in study.contrasts]
    if values == "log":
        return warned(conclude(study, c, *model, fdr) for c, model in zip(study.contrasts, models, strict=True))
    estimates, errors, df = precision_weighted(study, y, surrogates / study.rotation.root_weights)
    return warned(
        conclude(study, contrast, *model, fdr, estimate=estimate, se=se, df=df)
        for contrast, model, estimate, se in zip(study.contrasts, models, estimates, errors, strict=True)
    )


def _surrogates(study: Study, q: int) -> Floats:
    rotation = study.rotation
    constant = rotation.root_weights / np.linalg.norm(rotation.root_weights)
    data = rotation.root_weights * (rotation.design @ rotation.removed + rotation.rest - study.mean)
    data -= constant @ (constant.T @ data)
    total = np.einsum("ij,ij->j", data, data)
    full = np.hstack([constant, rotation.basis])
    untested = rotation.root_weights * rotation.design @ linalg.null_space(study.contrast_weights)
    null = np.hstack([constant, untested / np.linalg.norm(untested, axis=0)])

    def misfit(*columns: Floats) -> tuple[Floats, int]:
        basis = linalg.orth(np.hstack(columns), rcond=1e-8)
        fitted = basis.T @ data
        return np.maximum(total - np.einsum("ij,ij->j", fitted, fitted), 1e-14 * total + 1e-300), len(data) - len(
            fitted
        )

    without = misfit(null)
    surrogates = rotation.spectrum(np.ones(rotation.n_genes), q)[1]
    for _ in range(_PASSES):
        beside = misfit(null, surrogates)
        weights = (1 - _null_probability(without, beside)) * _null_probability(beside, misfit(full, surrogates))
        if np.count_nonzero(weights) <= q:
            break
        weighted = data * weights
        surrogates = leading(weighted @ weighted.T, q)[1]
    return surrogates


def _null_probability(smaller: tuple[Floats, int], larger: tuple[Floats, int]) -> Floats:
    """Return each gene's local false discovery rate from the F test between two nested fits."""
    (before, df_before), (after, df) = smaller, larger
    if df_before == df or df == 0:
        return np.ones(len(before))
    pvalue = special.betainc(df / 2, (df_before - df) / 2, np.minimum(after / before, 1))
    return local_fdr(pvalue, min((pvalue >= _LAMBDA).mean() / (1 - _LAMBDA), 1))
