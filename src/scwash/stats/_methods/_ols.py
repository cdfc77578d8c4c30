"""Ordinary least squares."""

import numpy as np
from numpy.typing import ArrayLike

from .._defaults import default_options
from .._docs import doc
from .._factors._model import FactorModel
from .._gaps._fit import study_of
from .._options import Options
from .._results import Fit
from .._types import Fdr, Matrix, Values
from ._classical import conclude
from ._warnings import warned


@doc
def ols(
    y: Matrix,
    design: ArrayLike,
    contrasts: ArrayLike,
    *,
    values: Values = "log",
    size_factors: ArrayLike | None = None,
    blocks: ArrayLike | None = None,
    fdr: Fdr = "ash",
    options: Options | None = None,
) -> tuple[Fit, ...]:
    """Regress each gene on the design, with no allowance for hidden factors.

    With moderated variances, the default, this is limma's analysis of log values. With `blocks` the standard errors
    are those of a linear mixed model.

    Parameters
    ----------
    $arrays
    $blocks
    $fdr
    $classical

    $returns

    $example
    >>> (fit,) = sw.stats.ols(adata.X, design, [0, 1], values="counts")
    >>> adata.var["chromosome"].iloc[fit.stat.argmax()]
    'Y'
    """
    study = study_of(y, design, contrasts, values, options or default_options("ols"), size_factors, blocks)
    model = FactorModel.empty(study)
    return warned(conclude(study, contrast, model, np.empty(0), fdr) for contrast in study.contrasts)
