"""MOUTHWASH: hidden factors and the distribution of effects, fitted together."""

import numpy as np
from numpy.typing import ArrayLike

from .._defaults import with_confounding
from .._docs import doc
from .._gaps._fit import study_of
from .._options import Options
from .._results import Fit
from .._types import Matrix, Rank, Seed, Values
from ._wash import wash


@doc
def mouthwash(
    y: Matrix,
    design: ArrayLike,
    contrasts: ArrayLike,
    *,
    values: Values = "log",
    size_factors: ArrayLike | None = None,
    blocks: ArrayLike | None = None,
    n_factors: Rank = "auto",
    confounding: float | None = None,
    controls: ArrayLike | None = None,
    options: Options | None = None,
    rng: Seed = 0,
) -> tuple[Fit, ...]:
    r"""Estimate effects and hidden confounding together, by empirical Bayes (Gerard and Stephens).

    A factor analysis of the residuals gives loadings :math:`\alpha_j` and standard errors :math:`s_j`. The prior
    :math:`g`, the confounding :math:`z` and the inflation :math:`\xi` then maximise the likelihood of

    .. math:: \hat\beta_j = \beta_j + \alpha_j^\top z + \sqrt\xi\, s_j\, \varepsilon_j, \qquad \beta_j \sim g.

    Parameters
    ----------
    $arrays
    $blocks
    $n_factors
    $confounding
    $controls
    $options
    $rng

    $returns

    $example
    >>> (fit,) = sw.stats.mouthwash(adata.X, design, [0, 1], values="counts")
    >>> adata.var["chromosome"].iloc[fit.effect.argmax()]
    'Y'
    """
    study = study_of(y, design, contrasts, values, with_confounding(options, confounding), size_factors, blocks)
    return wash(study, n_factors, controls, np.random.default_rng(rng))
