"""What unequal depth does to the logs of counts, and so to a contrast of them.

The log of a few reads is noisy, and biased by an amount that depends on how few they are. If one side of a contrast is
the shallower, that bias looks like a change. So each gene is taken as unchanged, with a log-normal expression and
Poisson counts, and the mean and variance of its log are worked out at every depth. The mean comes off the estimate,
and the variances say how the residuals' noise relates to the estimate's. At equal depths neither does anything.

Both are tabulated over three axes: the SD of a gene's log expression, its centre, and the depth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse, special

from .._types import Floats, Indices
from ._moderate import moderate
from ._rotate import Contrast, Rotation

_STEP = 0.25
"""Of the table, in log2 of expression and of depth. Interpolation then errs by about a thousandth."""
_CENTRES = np.arange(-24, 28, _STEP)  # from a read in millions of cells, to more than a library holds
_SPREADS = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4])  # up to a gene that is on in some samples and off in others
_MANY = 128
"""From this many expected reads, two terms of a series give the moments of their log to four decimals."""


class _Moments(NamedTuple):
    """Of log expression, with a row for each spread and centre, and a column for each depth."""

    mean: Floats
    variance: Floats
    counting: Floats
    """The part of the variance that comes from counting."""
    skew: Floats
    """The third central moment."""


@dataclass(frozen=True, kw_only=True)
class Depth:
    logs: Rotation
    """log2(count/size + 1), over the samples as given."""
    sizes: Floats
    knots: Indices
    """The depths in the table, in steps. The last is the size factor 1."""
    shares: sparse.csr_array
    """Depths by samples: each sample lies between two."""
    moments: _Moments
    spread: Floats
    """Each gene's place among `_SPREADS`."""
    typical: Floats
    """Each sample's relative variance in the average gene."""

    @classmethod
    def of(cls, logs: Rotation, sizes: Floats) -> Self:
        """Find the spread at which each gene would have its residual variance.

        Deep samples say the most of that. They may be few, so it is moderated.
        """
        places = np.log2(sizes) / _STEP
        first = int(np.floor(places.min()))
        knots = np.append(np.arange(first, int(np.floor(places.max())) + 2), 0)
        shares = _between(places - first, len(knots)).T.tocsr()
        moments, by_depth = _moments(knots, 2 ** (knots * _STEP)), logs.weighted(sizes)

        level, levels = logs.total(sizes), _by_spread(moments.mean @ (shares @ sizes))
        votes = sizes * by_depth.freedom
        seen = moderate(by_depth.sum_squares, float(votes.sum() ** 2 / (votes @ sizes)), level).values
        squares = _by_spread(moments.variance @ (shares @ votes))
        expected = np.array([np.interp(level, *row) for row in zip(levels, squares, strict=True)])
        rise = np.maximum(np.diff(expected, axis=0), np.finfo(float).tiny)
        spread = (np.clip(seen - expected[:-1], 0, rise) / rise).sum(0)

        variances = _locate(level, levels, spread) @ moments.variance
        typical = (1 / (variances @ shares.sum(1)) @ variances) @ shares
        return cls(logs=logs, sizes=sizes, knots=knots, shares=shares, moments=moments, spread=spread, typical=typical)

    def allowed_for(self, contrast: Contrast, weights: Floats, rotation: Rotation) -> Contrast:
        """Correct a contrast of `rotation`, whose estimate gives these `weights` to the samples as given.

        Where the samples are weighted, that has evened out the average gene's variances, and only a gene's departure
        from those is left. The residuals of a few shallow samples can be small by luck, as when all are zeros, so the
        error is never less than their further counting noise.

        A stray zero, or a stray read, also makes one tail heavy. As in Bernstein's inequality, an estimate d on that
        side has its variance κ₂ raised by κ₃d/3κ₂; but in quadrature, since the tails of the t cover a slight skew.
        """
        (bias, further, skew), variance, shares = self._excess(self.moments), self.moments.variance, self.shares
        evened = 1 / self.typical if np.ptp(rotation.weights) else 1
        columns = (
            bias @ (shares @ weights),
            variance @ (shares @ (evened * contrast.unit**2)),
            variance @ (shares @ (evened * rotation.freedom)) / rotation.df,
            further @ (shares @ weights**2),
            variance @ (shares @ weights**2),
            skew @ (shares @ weights**3),
        )
        shift, own, residual, least, second, third = (self._unchanged(weights) @ np.column_stack(columns)).T
        estimate = contrast.estimate - shift
        tail = np.hypot(1, np.maximum(third * estimate, 0) / (3 * second**2))
        return contrast._replace(estimate=estimate, bias=shift, widening=tail * own / residual, least=least)

    def in_samples(self, weights: Floats, pseudocount: float) -> Callable[[slice], list[Floats]]:
        """Give the bias and the further counting noise of log2((count + `pseudocount`)/size), samples by some genes."""
        tables = self._excess(_moments(self.knots, np.full(len(self.knots), pseudocount)))
        places = self._unchanged(weights)
        return lambda genes: [(places[genes] @ table @ self.shares).T for table in tables[:2]]

    def _excess(self, moments: _Moments) -> list[Floats]:
        """Return the mean over that at size 1, and the counting noise and skew over the deepest sample's."""
        deepest = self.shares[:, [self.sizes.argmax()]]
        return [moments.mean - moments.mean[:, -1:], *(each - each @ deepest for each in moments[2:])]

    def _unchanged(self, weights: Floats) -> sparse.csr_array:
        """Place each gene in the table, at the one level that it would have in the samples which a contrast compares.

        The other samples have no say, since it may well change in those.
        """
        votes = np.abs(weights) * self.sizes
        return _locate(self.logs.total(votes), _by_spread(self.moments.mean @ (self.shares @ votes)), self.spread)


def _moments(knots: Indices, pseudocounts: Floats) -> _Moments:
    """Tabulate log2((count + pseudocount)/size), with a pseudocount for each depth."""
    steps = np.arange(len(_CENTRES))[:, None] + knots
    reads = 2 ** (_CENTRES[0] + _STEP * np.arange(steps.min(), steps.max() + 1))[:, None]
    counts, few = np.arange(2 * _MANY), reads[:, 0] < _MANY
    chances = np.exp(counts * np.log(reads[few]) - reads[few] - special.gammaln(counts + 1))
    logs = np.log1p(counts[:, None] / pseudocounts)  # taken from zero, so that a rare gene's moments keep their digits

    variance = reads / (reads + pseudocounts) ** 2
    mean = np.log1p(reads / pseudocounts) - variance / 2
    powers = np.array([mean, mean**2 + variance, mean**3 + 3 * mean * variance])
    powers[:, few] = [chances @ logs, chances @ logs**2, chances @ logs**3]
    powers = np.take_along_axis(powers, steps[None] - steps.min(), 1) / np.log(2) ** np.arange(1, 4)[:, None, None]

    (first, second, third), counting = _spreading() @ powers, _spreading() @ (powers[1] - powers[0] ** 2)
    at_zero, total = np.log2(pseudocounts) - knots * _STEP, np.maximum(second - first**2, counting)
    return _Moments(first + at_zero, total, counting, third - 3 * first * total - first**3)


@cache
def _spreading() -> Floats:
    """Return the weights that average over a normal log expression: a row for each spread and centre."""
    distance = (_CENTRES[:, None] - _CENTRES) / np.maximum(_SPREADS, _STEP / 10)[:, None, None]
    density = np.where(np.abs(distance) < 8, np.exp(-np.minimum(distance**2, 64) / 2), 0).reshape(-1, len(_CENTRES))
    return density / density.sum(1, keepdims=True)


def _by_spread(column: Floats) -> Floats:
    return column.reshape(len(_SPREADS), len(_CENTRES))


def _locate(level: Floats, levels: Floats, spread: Floats) -> sparse.csr_array:
    """Return the matrix that reads the table where each gene's `spread` and `level` put it, among the `levels`."""
    rows, size = _between(spread, len(_SPREADS)).tocoo(), len(_CENTRES)
    places = np.empty(rows.nnz)
    for row, own in enumerate(levels):
        here = rows.col == row
        places[here] = row * size + np.interp(level[rows.row[here]], own[:-1], np.arange(size - 1))
    both = _between(places, levels.size)  # two rows for each gene, one for either spread, which are joined below
    weights = both.data * rows.data.repeat(2)
    return sparse.csr_array((weights, both.indices, both.indptr[::2]), (len(level), levels.size))


def _between(places: Floats, size: int) -> sparse.csr_array:
    """Return a row for each of the `places`, which interpolates between two of `size` neighbouring entries."""
    low = np.minimum(places.astype(np.intp), size - 2)
    weights, columns = np.column_stack([1 - (places - low), places - low]), np.column_stack([low, low + 1])
    return sparse.csr_array((weights.ravel(), columns.ravel(), 2 * np.arange(len(low) + 1)), (len(low), size))
