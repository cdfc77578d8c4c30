"""What one read is worth in values that were normalised or logged, and so from where a gene counts as seen."""

import math

import numpy as np

from ...stats._types import Floats
from ._evidence import COMMON, SEVERAL, Evidence

MIN_READS = 5
"""A gene is seen in a sample if it has this many."""

_WEAKEST = 0.2  # the share of genes in which counting noise outweighs biology
_FINER = 0.5  # of a read; counting alone gives a whole one, and the estimate is seldom off by half
_LONGEST_GENE = 50  # times a usual one; a read of it gives the smallest value
_USUAL_CUTOFF = 1.0  # of TPM and FPKM; an estimate of a read's worth is an upper bound, so the bar may not pass this
_STRONG_TPM = 1000  # what the strongest `COMMON` of values reach, within a factor of 3 in most tissues
_LEAST_FPKM, _MOST_FPKM = 1e5, 3e6  # totals: a million, over a mean length of 10 kilobases, or a third of one
_SMALLER = 1e-5  # more than single precision can make of equal steps, as those of rounded values are
_WEAK_SHARE = 0.05  # of FPKM, far more than this are below `MIN_READS`; of counts that were filtered, fewer


def finer_than_reads(seen: Evidence) -> bool:
    """Say whether weak genes vary far less than they would if the values were reads."""
    return 0 < _read_worth(seen.complete) < _FINER


def like_fpkm(seen: Evidence) -> bool:
    """Say whether many values are small, and they add up to no more than FPKM do."""
    return seen.quantile(_WEAK_SHARE) < MIN_READS and seen.total < _MOST_FPKM


def least_normalised(seen: Evidence) -> float:
    """Return the value that stands for `MIN_READS` in CPM, TPM or FPKM."""
    if seen.multiples:
        return MIN_READS * min(seen.smallest, 1)
    return float(np.fmin(MIN_READS * _read_worth(seen.complete), _USUAL_CUTOFF))


def least_log(seen: Evidence) -> float:
    """Return the log value that stands for `MIN_READS`, or NaN unless there is a floor: the log of a pseudocount.

    The logs are undone in the base that would put the strongest genes at `_STRONG_TPM`. That is near enough for a
    filter, and it picks the same genes whatever the true base, which often does not show.
    """
    if seen.like_counts or not seen.has_floor:
        return math.nan
    floors = seen.complete.min(1, keepdims=True)
    floor, heights = float(np.median(floors)), seen.complete - floors
    span = float(np.quantile(heights[heights > 0], 1 - COMMON, method="lower"))
    unit = max(floor + span, span / 2) / math.log(_STRONG_TPM)  # a pseudocount is at least 1 / _STRONG_TPM
    pseudocount = math.exp(floor / unit)
    estimate = MIN_READS * _read_worth(pseudocount * np.expm1(np.minimum(heights, span) / unit))
    estimated, usual = unit * np.log(pseudocount + np.array([estimate, _USUAL_CUTOFF]))
    # Where the reads themselves show, as ever smaller steps up from the floor, they are counted off.
    levels = seen.lowest_levels(MIN_READS + 1)
    steps = np.diff(levels)
    counted = levels[(steps[:, 1:] < (1 - _SMALLER) * steps[:, :-1]).all(1), -1]
    return float(np.minimum(np.median(counted) if len(counted) > len(levels) / 2 else estimated, usual))


def flattened(seen: Evidence, base: float) -> bool:
    """Say whether most well-measured genes were below 1 when 1 was added to take logs, which hides their changes."""
    if seen.negative or not seen.complete.size:
        return False
    linear = base ** np.minimum(seen.complete, seen.top) - 1
    means = linear.mean(0)
    measured = means[means >= MIN_READS * _read_worth(linear)]
    total = means.sum() * seen.samples.shape[1] / seen.table.shape[1]
    return bool(len(measured) and np.median(measured) < 1 and total < _LEAST_FPKM)


def _read_worth(linear: Floats) -> float:
    """Estimate what one read adds to a value, or return NaN.

    A weak gene's reads vary as a Poisson count does, so its variance over its mean is one read in the data's units.
    Where weak genes were filtered out, biology inflates that, and the smallest values limit it.
    """
    linear = linear[:, linear.sum(0) > 0]
    if min(linear.shape) < SEVERAL:
        return math.nan
    smallest = float(np.median(np.where(linear > 0, linear, np.inf).min(1)))
    mean = linear.mean(0)
    weakest = mean <= np.quantile(mean, _WEAKEST)
    return min(float(np.median(linear[:, weakest].var(0, ddof=1) / mean[weakest])), _LONGEST_GENE * smallest)
