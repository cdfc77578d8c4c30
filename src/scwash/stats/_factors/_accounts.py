"""Two accounts of a difference between groups, and the probability of each. `docs/method.md` derives them.

By the first, the hidden factors and the inflation ξ are all unwanted, which is the paper's model. By the second, the
groups really differ in most genes, and that difference only looks like factors and inflated noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._results import Shrinkage
from .._shrink._noise import Noise
from .._types import Floats
from ._separation import Separation

_PRIOR_ODDS = 0.02
"""Of the second account where no batch is allowed. They are low because a false list costs more than a short one, and
fall to 0 in step with the share of the tested variable that a batch must leave."""
_BY_SAMPLES, _BY_GENES = 0.3, 5.0
"""With no real difference, log ξ has a variance of the first over m, as set on real counts, plus the second over the
number of genes. That is the variance of the log of a squared median of normal errors, which serves where ξ is fixed,
and is cautious for `shown_xi`."""
_LEAST_DF = 4
"""Below this m it grows no further: moderation then supplies most of each variance."""
_BY_BATCH = 0.06
"""Its least SD, as a share of the bound on a batch. No number of samples removes that, since no batch is one clean
factor."""
_NEGLIGIBLE = 0.02
"""An account less probable than this moves no error rate by more, and is not worth a fit of its own."""
_MARGIN = 1.2
"""The factors never catch a batch whole, so their odds understate it. Without this margin, the two accounts together
make 6% to 7% false calls on real counts whose groups follow a factor."""
_SCALE_PASSES = 8
"""Each leaves about 3/(df + 3) of the error in the scale of a t distribution."""


def least_xi(odds: float) -> float:
    """Return the inflation that error in the loadings causes, where the factors are seen to have these `odds`."""
    return 1 + _MARGIN * odds


def shown_xi(result: Shrinkage) -> float:
    """Return the inflation that the unchanged genes show: their likeliest scale, with each weighted by its `lfdr`.

    The fitted ξ will not do as evidence, for where it rests on its bound it shows only the margin. It counts here as
    one more gene, so that it stands in where none is unchanged.
    """
    noise, ratio = Noise(result.df), 1.0
    stat = result.stat / noise.widening(result.stat, result._own_df)
    squares, count = result.lfdr * stat**2, float(result.lfdr.sum())
    for _ in range(_SCALE_PASSES):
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

    def real_probability(self, shape: float, size: float, df: float) -> float:
        """Return the probability of the second account, given the `shape` and `size` of a difference as ratios.

        The shape is ξ over what the factors explain of it. A batch varies within the groups too, so the factors span
        it, and the log of that ratio is noise. Under the second account it has a further variance of 1, as a real
        difference commonly inflates the variance some e times. Of the size nothing is known but that a batch stays
        within the bound, so its evidence is one over the chance that noise has carried it this far. Being the smaller
        of two measures, it strays upwards with about half the variance.

        Where the standard errors have fewer `df` than the residuals, as between blocks, both stray further.
        """
        if self.confounding == 1:
            return 0.0
        noise = _BY_SAMPLES / max(min(self.df, df), _LEAST_DF) + _BY_GENES / self.n_genes
        noise = max(noise, (_BY_BATCH * self.bound) ** 2)
        by_shape = (math.log(max(shape, 1)) ** 2 / (noise * (noise + 1)) - math.log1p(1 / noise)) / 2
        by_size = -special.log_ndtr((self.bound - math.log(size)) / math.sqrt(noise / 2))
        probability = special.expit(math.log(_PRIOR_ODDS * (1 - self.confounding)) + by_shape + by_size)
        return float(np.clip((probability - _NEGLIGIBLE) / (1 - 2 * _NEGLIGIBLE), 0, 1))

    def biology(self, t: Floats, xi: float) -> float:
        """Return the share of each factor's standardised coefficient `t` that is biology, under the second account.

        Chance gives a coefficient a variance of 1, and biology one of τ², which shows in `xi` and in the strong
        factors' coefficients. The share is τ²/(1 + τ²), which is also the posterior variance of either part.
        """
        counts = self._counts[: len(t)]
        variance = max(xi - 1, 0) + float(counts @ t[: len(counts)] ** 2 / self._counts.sum())
        return variance / (1 + variance)
