"""How much of a difference between groups hidden batches may account for.

A real effect moves the same programmes of genes that vary between samples, so the fit takes it for confounding: z
and ξ grow. The data cannot say which it was, but they can say that it is too large for a batch.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Floats

_LOG_XI_SD, _LEAST_DF, _MOST_DF = 0.8, 4, 30
"""With no real effect, log ξ strays from what the batch implies by 0.8/√m, and no further below m = 4. The odds
gain nothing beyond m = 30, since weak factors add to them by chance. All measured on real counts."""
_DOUBT, _BEYOND = 1.5, 2.5
"""In those SDs, one-sided: a normal deviate reaches the first in 1 study of 15, and the second in 1 of 160."""


@dataclass(frozen=True)
class Allowance:
    """What chance and a batch that explains at most the share `confounding` of the tested variable can do."""

    confounding: float
    df: int
    """The residual degrees of freedom, m."""
    n_strong: int
    """The number of strong factors, K. By chance alone they explain K/(m + 1) of the tested variable."""

    @property
    def odds(self) -> float:
        """The largest R²/(1 − R²) of the factors on the tested variable."""
        unexplained = (1 - self.confounding) * (1 - self.n_strong / (self.df + 1))
        return 1 / unexplained - 1 if unexplained else math.inf

    def least_xi(self, odds: float) -> float:
        """Return the inflation that error in the loadings causes, where the factors are seen to have these `odds`."""
        return 1 + min(odds, self.odds)

    def real_share(self, odds: float, xi: float, df: float) -> float:
        """Return w, the share of the fitted confounding that is given back to the effects.

        A batch of true odds o, of which the factors catch a share f, shows odds f²o and leaves ξ − 1 = f·o. So it can
        inflate the variance by at most 1 + √(o·odds). The inflation is seen twice, in `xi` and in 1 + `odds`. If either
        is beyond doubt above that, it is no batch, and the best guess at the batch is its prior mean, zero.

        Where the standard errors have fewer `df` than the residuals, as between blocks, both stray further.
        """
        if self.confounding == 1:
            return 0.0
        df = max(min(self.df, df), _LEAST_DF)
        # Chance can take one direction's share, 1/(m + 1), from the odds that are seen.
        most = 1 + min(self.odds, math.sqrt(self.odds * (odds + 1 / (df + 1))))
        excess = max(math.log(xi / most) * df**0.5, math.log((1 + odds) / most) * min(df, _MOST_DF) ** 0.5) / _LOG_XI_SD
        return float(np.clip((excess - _DOUBT) / (_BEYOND - _DOUBT), 0, 1))

    def bias_variance(self, alpha: Floats) -> Floats:
        """Return what a batch that was left in adds to each gene's variance, given the loadings, strong ones first.

        It may be any strong factor, and its prior puts the bound at the edge of doubt.
        """
        strong = alpha[:, : self.n_strong]
        return np.einsum("ij,ij->i", strong, strong) * self.df / max(self.n_strong, 1) * self.odds / _BEYOND**2
