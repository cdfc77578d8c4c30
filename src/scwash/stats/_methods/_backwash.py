"""BACKWASH: MOUTHWASH with z integrated out under a g-prior."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._defaults import with_confounding
from .._docs import doc
from .._gaps._fit import study_of
from .._numerics._regression import whitening
from .._options import Options
from .._results import Fit
from .._shrink._fit import PriorOnZ
from .._shrink._noise import Noise
from .._types import Floats, Matrix, Rank, Seed, Values
from ._wash import wash


@doc
def backwash(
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
    r"""Fit MOUTHWASH's model with a prior on the confounding, by variational Bayes (Gerard and Stephens).

    The prior is :math:`z \sim N(0, \phi^2(\alpha^\top\alpha)^{-1})`. With the variational factors for the effects and
    the covariance of :math:`z` at their optima, the evidence lower bound is MOUTHWASH's objective plus

    .. math:: -\frac{\|\alpha z\|^2}{2\phi^2} - \frac12 \sum_k \log\left(1 + \phi^2 d_k/\xi\right),

    where :math:`d_k` are the eigenvalues of the genes' precision on the span of the loadings. The same Newton solver
    maximises it. Under the t likelihood the precision is :math:`(\nu + 1)/\nu` times as large, the most that the log
    density can bend, so the result is still a lower bound.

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
    >>> (fit,) = sw.stats.backwash(adata.X, design, [0, 1], values="counts")
    >>> fit.phi > 0
    True
    """
    study = study_of(y, design, contrasts, values, with_confounding(options, confounding), size_factors, blocks)
    return wash(study, n_factors, controls, np.random.default_rng(rng), g_prior)


def g_prior(alpha: Floats, se: Floats, noise: Noise) -> PriorOnZ:
    """Return the terms that the g-prior adds to the objective, with φ always at its best value."""
    gram, scaled = alpha.T @ alpha, alpha @ whitening(alpha) / se[:, None]
    precisions = np.maximum(np.linalg.eigvalsh(scaled.T @ scaled), 1e-300) * (1 + 1 / noise.df)

    def best(theta: Floats) -> tuple[float, Floats]:
        """Return φ², and each direction's ratio of prior variance to noise."""
        z, information = theta[:-1], precisions * math.exp(-theta[-1])
        length = float(z @ gram @ z)

        def excess(log_phi2: float) -> float:
            ratio = math.exp(log_phi2) * information
            return math.exp(log_phi2) * float((ratio / (1 + ratio)).sum()) - length

        # φ = 0 is a corner of the bound. Stopping just short of it keeps the objective smooth.
        low = math.log(1e-6 / information.max(initial=1e-300))
        high = math.log(2 * length + 2 / information.max(initial=1e-300))
        phi2 = math.exp(low if excess(low) >= 0 else scipy.optimize.brentq(excess, low, high))
        return phi2, phi2 * information

    def penalty(theta: Floats) -> tuple[float, Floats, Floats]:
        phi2, ratio = best(theta)
        pull, share = gram @ theta[:-1] / phi2, ratio / (1 + ratio)
        hessian = np.zeros((len(theta),) * 2)  # at fixed φ, which understates no curvature
        hessian[:-1, :-1], hessian[-1, -1] = -gram / phi2, -0.5 * share @ (1 - share)
        return -0.5 * float(theta[:-1] @ pull + np.log1p(ratio).sum()), np.append(-pull, 0.5 * share.sum()), hessian

    return PriorOnZ(penalty, lambda theta: math.sqrt(best(theta)[0]))
