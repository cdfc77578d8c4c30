"""Two accounts of a difference between groups, and the probability of each. `docs/method.md` derives them.

By the first, the hidden factors and the inflation ξ are all unwanted, which is the paper's model. By the second, the
groups really differ in most genes, and that difference only looks like factors and inflated noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._types import Floats

_PRIOR_ODDS = 1 / 3
"""Of the second account where no batch is allowed. They are low because a false list costs more than a short one, and
fall to 0 in step with the share of the tested variable that a batch must leave."""
_BY_SAMPLES, _BY_GENES = 0.34, 5.0
"""With no real difference, log ξ has a variance of the first over m, as set on real counts, plus the second over the
number of genes, which is that of the log of a squared median of normal errors."""
_LEAST_DF = 4
"""Below this m it grows no further: moderation then supplies most of each variance."""
_BY_BATCH = np.array([0.05, 0.13])
"""The further SD of the shape and of the size under real batches at the bound, as a share of that bound. No number of
samples removes it, since no batch is one clean factor."""
_BESIDE = 0.05
"""A batch beside a real difference is expected to have this share of the largest odds that are allowed."""
_NEGLIGIBLE = 0.02
"""An account less probable than this moves no error rate by more, and is not worth a fit of its own."""
_MARGIN = 1.2
"""The factors never catch a batch whole, so their odds understate it. Without this margin, the two accounts together
make 6% to 7% false calls on real counts whose groups follow a factor."""


def least_xi(odds: float) -> float:
    """Return the inflation that error in the loadings causes, where the factors are seen to have these `odds`."""
    return 1 + _MARGIN * odds


@dataclass(frozen=True)
class Allowance:
    """What chance and a batch that explains at most the share `confounding` of the tested variable can do."""

    confounding: float
    df: int
    """The residual degrees of freedom, m."""
    n_strong: int
    """The number of strong factors, K. By chance alone they explain K/(m + 1) of the tested variable."""
    n_genes: int

    def real_probability(self, xi: float, explained: float, df: float) -> float:
        """Return the probability of the second account, given the inflation `xi` and what the factors have `explained`.

        A batch varies within the groups too, so the factors span it and explain all of ξ (its shape), and ξ stays
        within the bound (its size). Each excess in log ξ is noise under the first account. Under the second it has a
        further variance of 1, as a real difference commonly inflates the variance some e times.

        Where the standard errors have fewer `df` than the residuals, as between blocks, both stray further.
        """
        if self.confounding == 1:
            return 0.0
        bound = -math.log1p(-max(self.confounding, self.n_strong / (self.df + 1)))
        excess = np.maximum(math.log(xi) - np.array([math.log(explained), bound]), 0)
        noise = _BY_SAMPLES / max(min(self.df, df), _LEAST_DF) + _BY_GENES / self.n_genes + (_BY_BATCH * bound) ** 2
        log_ratios = (excess**2 / (noise * (noise + 1)) - np.log1p(1 / noise)) / 2
        probability = special.expit(math.log(_PRIOR_ODDS * (1 - self.confounding)) + log_ratios.sum())
        return float(np.clip((probability - _NEGLIGIBLE) / (1 - 2 * _NEGLIGIBLE), 0, 1))

    def split(self, t: Floats, xi: float) -> tuple[Floats, float, Floats]:
        """Share each factor's standardised coefficient `t` between batch and biology, under the second account.

        The batch's part has a prior variance b: 1 by chance, and more for a strong factor. The biology's has τ², which
        shows in `xi` and in the strong factors' coefficients. Return the batch's posterior mean; its posterior variance
        where b is 1; and each factor's variance beyond that.
        """
        strong, count = np.arange(len(t)) < self.n_strong, max(self.n_strong, 1)
        batch = 1 + strong * _BESIDE * self.confounding / (1 - self.confounding) * self.df / count
        biology = max(xi - 1, 0) + float(t[strong] @ t[strong]) / count
        share, by_chance = batch / (batch + biology), biology / (1 + biology)
        return share * t, by_chance, share * biology - by_chance
