"""Recognise values that were normalised beyond counts: FPKM, TPM, their logs, and intensities."""

import math

import numpy as np

from ..stats._types import Floats

MIN_READS = 5
"""A gene is seen in a sample if it has this many."""

_COMMON = 0.005  # the share of all values from which one repeated value is a floor or a code, and no accident
_USUAL_CUTOFF = 1.0  # of TPM and FPKM; an estimate of what a read is worth is an upper bound, so it may not pass this


def read_worth(linear: Floats) -> float:
    """Estimate what one read adds to a value, or return NaN.

    A weak gene's reads vary as a Poisson count does, so its variance over its mean is one read in the data's units.
    """
    linear = linear[linear.any(1)][:, linear.any(0)]
    if min(linear.shape) < 3:
        return math.nan
    mean = linear.mean(0)
    weakest = mean <= np.quantile(mean, 0.2)
    return float(np.median(linear[:, weakest].var(0, ddof=1) / mean[weakest]))


def least_log(rows: Floats, base: float) -> float:
    """Return the log value that stands for `MIN_READS`, or NaN unless many values are the log of a pseudocount."""
    floor = rows.min()
    if floor > 0 or (rows == floor).mean() < _COMMON:
        return math.nan
    worth = read_worth(base**rows - base**floor)
    return math.log(base**floor + min(MIN_READS * worth, _USUAL_CUTOFF), base) if worth > 0 else math.nan


def squeezed(rows: Floats, base: float) -> bool:
    """Say whether most well-measured genes were below 1 when 1 was added to take logs, which flattens their changes."""
    linear = base**rows - 1
    means = linear.mean(0)
    measured = means[means >= MIN_READS * read_worth(linear)]
    return bool(len(measured) and np.median(measured) < 1 and means.sum() < 1e5)  # TPM and FPKM add up to more


def zeros_are_missing(rows: Floats, *, logs: bool) -> bool:
    """Say whether there are zeros, and then a wide gap below all other values, as in mass spectrometry."""
    rows = rows[rows.any(1)][:, rows.any(0)]
    if not rows.size or rows.min() < 0 or not _COMMON < (rows == 0).mean() < 0.6:  # single cells have more
        return False
    positive = rows[rows > 0]
    lowest = np.quantile(positive, 0.001)
    return bool(lowest > (max(3, 2 * positive.std()) if logs else 100))
