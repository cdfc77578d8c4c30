"""Recognise values that were normalised beyond counts: FPKM, TPM, their logs, and intensities."""

import math

import numpy as np

from ...stats._types import Floats

MIN_READS = 5
"""A gene is seen in a sample if it has this many."""

_COMMON = 0.005  # the share of all values from which one repeated value is a floor or a code, and no accident
_LARGEST_FPKM_TOTAL = 3e6  # a million, over a mean length of a third of a kilobase
_LONGEST_GENE = 50  # times a usual one; a read of it gives the smallest value
_USUAL_CUTOFF = 1.0  # of TPM and FPKM; an estimate of what a read is worth is an upper bound, so it may not pass this


def read_worth(linear: Floats) -> float:
    """Estimate what one read adds to a value, or return NaN.

    A weak gene's reads vary as a Poisson count does, so its variance over its mean is one read in the data's units.
    Where weak genes were filtered out, biology inflates that, and the smallest values limit it.
    """
    linear = linear[linear.any(1)][:, linear.any(0)]
    if min(linear.shape) < 3:
        return math.nan
    smallest = float(np.median(np.where(linear > 1e-12, linear, np.inf).min(1)))
    if multiples(linear):
        return smallest
    mean = linear.mean(0)
    weakest = mean <= np.quantile(mean, 0.2)
    return min(float(np.median(linear[:, weakest].var(0, ddof=1) / mean[weakest])), _LONGEST_GENE * smallest)


def least_normalised(rows: Floats, *, doubt: bool) -> float:
    """Return the value that stands for `MIN_READS` in fractions such as FPKM, or NaN if they may be counts.

    With `doubt`, small values that add up to no more than FPKM do are evidence enough.
    """
    if _often_whole(rows):  # as the counts that a quantifier estimates are, for all their specks of reads
        return math.nan
    worth, positive = read_worth(rows), rows[rows > 0]
    small = np.median(rows.sum(1)) < _LARGEST_FPKM_TOTAL and (positive < MIN_READS).mean() > 0.05
    if 0 < worth < 0.5 or (doubt and small and worth > 0 and not multiples(rows)):
        return min(MIN_READS * worth, _USUAL_CUTOFF)
    return math.nan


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
    with np.errstate(over="ignore"):  # absurd values are refused later, by name
        return bool(lowest > (max(3, 2 * float(positive.std())) if logs else 100))


def all_whole(values: Floats, tolerance: float = 0.0) -> bool:
    return bool((np.abs(values - np.round(values)) <= tolerance * (1 + np.abs(values))).all())


def _often_whole(rows: Floats) -> bool:
    """Say whether more values are whole than rounding to one decimal would leave."""
    large = rows[rows > 0.5]
    return bool((np.abs(large - np.round(large)) < 1e-3).sum() > 0.15 * len(large))


def multiples(rows: Floats) -> bool:
    """Say whether each row holds whole multiples of its least positive value, as counts over a size factor do."""
    units = np.where(rows > 1e-12, rows, np.inf).min(1, keepdims=True)
    return small_counts(rows[:, :2000] / units)


def small_counts(values: Floats) -> bool:
    """Say whether the values small enough to tell, and there are some besides 0 and 1, are whole."""
    small = values[(values > 1.001) & (values < 1000)]
    return len(small) >= 10 and all_whole(small, 1e-5)
