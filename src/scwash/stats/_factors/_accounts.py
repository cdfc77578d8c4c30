"""Two accounts of a difference between groups, and the probability of each. `docs/method.md` derives them.

By the first, the hidden factors and the inflation ξ are all unwanted, which is the paper's model. By the second, the
groups really differ in most genes, and that difference only looks like factors and inflated noise.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .._constants import (
    BY_BATCH,
    BY_BIOLOGY,
    BY_GENES,
    BY_SAMPLES,
    DOUBT,
    FEWEST_DF,
    MARGIN,
    NEGLIGIBLE,
    PRIOR_ODDS,
    SCALE_PASSES,
    SIZE_NOISE,
)
from .._results import Shrinkage
from .._shrink._noise import Noise
from .._types import Floats
from ._separation import Separation


def least_xi(odds: float) -> float:
    """Return the inflation that error in the loadings causes, where the factors are seen to have these `odds`."""
    return 1 + MARGIN * odds


def shown_xi(result: Shrinkage) -> float:
    """Return the inflation that the unchanged genes show: their likeliest scale, with each weighted by its `lfdr`.

    The fitted ξ will not do as evidence, for where it rests on its bound it shows only the margin. It counts here as
    one more gene, so that it stands in where none is unchanged.
    """
    noise, ratio = Noise(result.df), 1.0
    stat = result.stat / noise.widening(result.stat, result._own_df)
    squares, count = result.lfdr * stat**2, float(result.lfdr.sum())
    for _ in range(SCALE_PASSES):
        ratio = (1 + float(squares @ noise.precision(stat / math.sqrt(ratio)))) / (1 + count)
    return result.xi * ratio


def size_of(xi: float, apart: Separation) -> float:
    """Return the size of a difference, which a batch that explains the share R² of a contrast puts at 1/(1 − R²).

    Two things measure that, and each can overstate it. The samples lie `apart` by a few real effects as well, and by
    their own noise. The inflation `xi` is that of the weighted samples, and grows if those that cross between the
    groups happen to weigh little. So the smaller counts, and `xi` is lowered by as much as the weights
    add to the separation.
    """
    return min(1 + apart.unweighted, max(xi, 1) * min((1 + apart.unweighted) / (1 + apart.weighted), 1))


class Signs(NamedTuple):
    """What may show that a difference is real. Each is a ratio of variances."""

    shape: float
    """ξ over what the factors explain of it."""
    size: float
    factors: float
    """The size that the strong factors give it."""
    df: float
    """Of the standard errors. Where they have fewer than the residuals, as between blocks, each sign strays more."""


@dataclass(frozen=True)
class Allowance:
    """What chance and a batch that explains at most the share `confounding` of the tested variable can do."""

    confounding: float
    df: int
    """The residual degrees of freedom, m."""
    strong: Floats
    """How far each strong factor counts, from 0 to 1."""
    n_genes: int

    @property
    def _counts(self) -> Floats:
        """Among a few samples no factor can stand out, so the first always counts in full. Their sum is K."""
        return np.append(1.0, self.strong[1:])

    @property
    def bound(self) -> float:
        """The most that a batch gives of the log of a size, −log(1 − R²).

        The batch is one factor, and explains no less than chance does. Each of the others explains 1/m of the rest.
        """
        batch, others = max(self.confounding, 1 / (self.df + 1)), (self._counts.sum() - 1) / self.df
        return -math.log1p(-batch) - math.log1p(-others)

    def weigh(self, signs: Signs) -> tuple[float, float]:
        """Return the probability of the second account, and its weight in the posteriors.

        The probability decides what is called, so its prior odds carry the price of a false list. They would deny a
        difference that is beyond chance and within a batch's reach, where the data cannot choose. So there is a least
        weight, which sets in once the difference, at no such price, is more likely than not to be beyond chance.
        """
        if self.confounding == 1:
            return 0.0, 0.0
        room = math.log1p(-self.confounding)
        probability = special.expit(math.log(PRIOR_ODDS) + room + self._evidence(signs))
        probability = float(np.clip((probability - NEGLIGIBLE) / (1 - 2 * NEGLIGIBLE), 0, 1))
        beyond_chance = special.expit(room + replace(self, confounding=0)._evidence(signs))
        return probability, max(probability, DOUBT * (2 * float(beyond_chance) - 1))

    def _evidence(self, signs: Signs) -> float:
        """Return the log of the second account's likelihood over the first's.

        A batch varies within the groups too, so the factors span it, and the log of the shape is noise. Under the
        second account it strays further. Of a size nothing is known but that a batch stays within the bound, so its
        evidence is one over the chance that noise has carried it this far.

        The strong factors' own size needs no ξ, so it still tells where genes are few and samples many. Of what a batch
        leaves, chance lets them explain a share with a beta distribution.
        """
        df, count = max(min(self.df, signs.df), FEWEST_DF), float(self._counts.sum())
        noise = max(BY_SAMPLES / df + BY_GENES / self.n_genes, (BY_BATCH * self.bound) ** 2)
        wider = BY_BIOLOGY / noise
        by_shape = (math.log(max(signs.shape, 1)) ** 2 / noise / (1 + 1 / wider) - math.log1p(wider)) / 2
        by_size = -special.log_ndtr((self.bound - math.log(signs.size)) / math.sqrt(SIZE_NOISE * noise))
        left = min((1 - self.confounding) ** -MARGIN / signs.factors, 1)
        by_factors = -math.log(max(special.betainc(max(df + 1 - count, 1) / 2, count / 2, left), np.finfo(float).tiny))
        return by_shape + max(by_size, by_factors)

    def odds(self, t: Floats) -> float:
        """Return the odds of the strong factors alone, from all factors' standardised coefficients `t`."""
        counts = self._counts[: len(t)]
        return float(counts @ t[: len(counts)] ** 2 / self.df)

    def biology(self, t: Floats, xi: float) -> float:
        """Return the share of each factor's standardised coefficient `t` that is biology, under the second account.

        Chance gives a coefficient a variance of 1, and biology one of τ², which shows in `xi` and in the strong
        factors' coefficients. The share is τ²/(1 + τ²), which is also the posterior variance of either part.
        """
        variance = max(xi - 1, 0) + self.odds(t) * self.df / float(self._counts.sum())
        return variance / (1 + variance)
