"""How far a set's score goes by chance, which picks its genes as well as its samples."""

import numpy as np
from scipy import special

from .._shrink._noise import Noise
from .._types import Floats
from ._scores import Scores

_TILTS = np.geomspace(1e-4, 1e2, 100)
"""Where the saddlepoint is sought, in units of one gene's spread. Steps of 15% miss a z-score by under 0.3%."""


def pvalues(scores: Scores, estimate: Floats, se: Floats, error: Floats, df: float) -> Floats:
    """Return the chance that as many random genes, varying together as a set's do, would score as far out.

    The null score is a sum of draws from the genes' estimates, plus what the set's standard `error` holds beyond the
    `se` of independent genes. A few large changes skew that sum, so its tail comes from its cumulant generating
    function K: z² = 2·max(θx − K(θ)), which errs on the safe side of a long tail. The set's x counts only as far as it
    lies beyond both the other genes and zero.
    """
    effect, a = scores.of(estimate), scores.precision
    beyond = np.clip(np.sign(effect) * (scores.shares @ estimate), 0, np.abs(effect))
    draws = a * (estimate - np.average(estimate, weights=a))
    spread = np.sqrt(max(np.mean(draws**2), noise := np.mean((a * se) ** 2)))
    up, down = (special.logsumexp(np.outer(_TILTS, sign * draws / spread), 1, 1 / len(a)) for sign in (1, -1))

    # Unequal weights count as fewer equal ones, of the same kurtosis. Those against the set's way draw from `down`.
    squares, signed = scores.members.power(2), scores.members.multiply(abs(scores.members)).sum(1)
    size, along = squares.sum(1) ** 2 / squares.power(2).sum(1), (1 + np.sign(effect) * signed / squares.sum(1)) / 2
    unit = spread * np.sqrt(size * scores.independent(1 / a) / a.mean())
    together = np.maximum(size * (error / unit) ** 2 - noise / spread**2, 0)
    terms = np.column_stack([beyond / unit, -along, along - 1, -together / 2])
    rate = size * (terms @ [_TILTS, up, down, _TILTS**2]).max(1, initial=0)

    # Only the samples' share of the variance is estimated, as in Welch's test. Their own test is the limit.
    alone, tiny = beyond / error, np.finfo(float).eps
    share = np.clip(2 * rate / (alone**2 + tiny), tiny, 1)
    return np.maximum(Noise(df).pvalue(alone * np.sqrt(share), df / share**2), Noise(df).pvalue(alone))
