"""What a matrix shows of its own nature. Each fact is measured when first asked for; `_verdicts.py` judges them.

No fact depends on the order of the samples, and none about logarithms depends on their base.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...stats._prepare._expression import columns, dense
from ...stats._prepare._rotate import FEW_SAMPLES
from ...stats._types import Bools, Floats, Matrix
from .._anndata._matrix import is_dask, is_loaded, plain

COMMON = 0.005
"""The share of all values from which one repeated value is a floor or a code, and no accident."""

SEVERAL = 3
"""So many samples or genes are needed for their spread, or their agreement, to mean anything."""

# How much is looked at
_VALUES = 50_000  # enough to fix a share of `COMMON` to a tenth of itself, at a small part of a fit's cost
_MIN_GENES = 200  # however many samples there are: of fewer, `COMMON` is less than one gene
_SOME_ROWS = 200  # likewise
_RUNS = 4  # of rows from a dask array, each of which costs a chunk; the first may be empty
_GENES_ON_DISK = 500  # of a file that is stored by gene, where each costs a read
_GENES_IN_A_ROW = 2000  # enough to hold some with each small number of reads

# Sizes and shapes
_LARGEST_LOG = 35.0  # 2³⁵ is more reads than any library has, and about the highest intensity
_SMALLEST_LOG = 0.1  # below it, log(x + 1) is x in all but name
_HUGE = 1e4  # more reads than the median gene has in the deepest library
_SKEW = 5  # times the median, which the strongest genes pass on a linear scale and seldom on one of logs
_LOPSIDED = 10  # times the upper quartile, which they do not pass even where most logs are barely above zero
_STEADY = 0.25  # of the variance that counting gives: half its SD, which no real counts come down to
_STRAY = 0.1  # the share of values that may be exceptions, such as codes for gaps among counts
_MOST = 0.5

# Zeros and floors
_LOWEST = 0.001  # the quantile that stands for the least value, so that a stray one decides nothing
_LEAST_INTENSITY = 100  # counts that include zeros include ones; an instrument reports nothing near zero
_GAP, _WIDE_GAP = 2, 5  # SDs from zero to the lowest logs; libraries have none, and mostly empty cells up to 4
_ONE_SIDED = 2  # times as many values at the bottom as at the top; clipping leaves about as many at each

# Traces of reads
_BASES = (2.0, math.e, 10.0)
_PRECISION = 1e-5  # what is left of single precision after a logarithm is undone
_EQUAL = 1e-4  # the same, for a sum over a sample
_TELLING = 10  # so many values must be whole, or alike, to be no accident
_FEW_READS = 1000  # above it, `_PRECISION` lets too many fractions pass for whole
_SPECK = 0.5  # a quantifier gives many genes less of a read than this, and those say nothing of the rest
_ROUNDED = 0.15  # a share of whole values beyond the tenth that rounding to one decimal leaves


@dataclass(frozen=True)
class Evidence:
    """The facts about some samples. Those of single values come from evenly spaced genes, and totals from all."""

    samples: Matrix

    @classmethod
    def of(cls, matrix: Any, *, cells: bool) -> Self:
        """Take all the samples, or beyond `FEW_SAMPLES` some of every depth. Of `cells`, take some from all over."""
        n, p = matrix.shape
        spread = np.linspace(0, n - 1, min(n, _SOME_ROWS)).astype(int)
        if is_loaded(matrix) and not cells:
            with np.errstate(invalid="ignore", over="ignore"):
                return cls(matrix if n <= FEW_SAMPLES else matrix[matrix.sum(axis=1, dtype=float).argsort()[spread]])
        if is_dask(matrix):  # rows from all over would compute every chunk
            runs = (plain(matrix[start : start + _SOME_ROWS]) for start in spread[:: _SOME_ROWS // _RUNS])
            return cls(next((run for run in runs if run.sum()), np.zeros((1, p))))
        if not is_loaded(matrix) and getattr(matrix, "format", None) == "csc":  # a row would take a pass over the file
            return cls(plain(matrix[:, : min(p, _GENES_ON_DISK)])[spread])
        return cls(plain(matrix[spread]))

    @cached_property
    def table(self) -> Floats:
        """Evenly spaced genes, with NaN for whatever is not finite."""
        n, p = self.samples.shape
        step = max(p // max(_VALUES // n, _MIN_GENES), 1)
        table = dense(columns(self.samples, np.arange(0, p, step))).astype(float)
        return np.where(np.isfinite(table), table, np.nan)

    @cached_property
    def values(self) -> Floats:
        return self.table[~np.isnan(self.table)]

    @cached_property
    def positive(self) -> Floats:
        """The positive values, sorted."""
        return np.sort(self.values[self.values > 0])

    def quantile(self, share: float) -> float:
        """Return a quantile of the positive values, or 0 if there are none."""
        return float(self.positive[int(share * (len(self.positive) - 1))]) if len(self.positive) else 0.0

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    @property
    def top(self) -> float:
        """The level of the strongest genes: not the maximum, so that one wild value decides nothing."""
        return self.quantile(1 - COMMON)

    # Signs, sizes and shapes

    @cached_property
    def negative(self) -> bool:
        return bool((self.values < 0).any())

    @property
    def has_zeros(self) -> bool:
        return not self.values.all()

    @property
    def signed(self) -> bool:
        """Whether negative values belong here, and are no strays among counts."""
        return self.negative and not ((self.values < 0).mean() < _STRAY and (self.integers or self.like_counts))

    @cached_property
    def integers(self) -> bool:
        return bool(_whole(self.values).all())

    @property
    def small(self) -> bool:
        return self.top <= _LARGEST_LOG

    @property
    def tiny(self) -> bool:
        return self.top < _SMALLEST_LOG

    @property
    def skewed(self) -> bool:
        return not self.negative and self.top > _SKEW * self.median

    @property
    def lopsided(self) -> bool:
        """Whether the skew is more than a tail of barely expressed genes gives to logs."""
        return self.skewed and (self.tiny or self.top > _LOPSIDED * self.quantile(0.75))

    @property
    def like_counts(self) -> bool:
        """Whether the values reach too high for logs, and far above their median."""
        return self.top > max(_LARGEST_LOG, _SKEW * self.median)

    @property
    def huge(self) -> bool:
        return self.median > _HUGE

    @property
    def often_whole(self) -> bool:
        """Whether many values are whole, as a quantifier's are. Among logs, which may be rounded, it takes most."""
        values = self.positive if self.small else self.positive[self.positive > _SPECK]
        return bool(_whole(values).sum() > (_MOST if self.small else _ROUNDED) * len(values))

    @property
    def steadier_than_counts(self) -> bool:
        table = self.complete[:, self.complete.any(0)]
        return min(table.shape) >= SEVERAL and bool(np.median(table.var(0, ddof=1) / table.mean(0)) < _STEADY)

    @cached_property
    def gap_above_zero(self) -> bool:
        """Whether zeros are common, and far below all other values, as where they stand for what was not seen."""
        table = self.table[(self.table > 0).any(1)][:, (self.table > 0).any(0)]
        if self.negative or (zeros := (table == 0).sum()) <= COMMON * table.size:
            return False
        # Normalised cells have a gap too. But it is narrower, and single reads make each cell's least value recur.
        sds = _WIDE_GAP if zeros > _MOST * table.size else _GAP
        gap = sds * self.positive.std() if self.small else _LEAST_INTENSITY
        recurring = _repeats_of_least(np.where(table > 0, table, np.nan))
        return bool(self.quantile(_LOWEST) > gap and recurring < _STRAY * len(self.positive))

    @cached_property
    def rare_gaps(self) -> bool:
        """Whether there are zeros, however few, so far below all other values that no reads could give them."""
        if self.negative or not len(self.positive):
            return False
        least = self.quantile(_LOWEST)
        far = least > _WIDE_GAP * self.positive.std() if self.small else least > _LEAST_INTENSITY
        if not (far and (self.small or self.huge or not self.often_whole)):
            return False
        recurring = _repeats_of_least(np.where(self.table > 0, self.table, np.nan))
        return bool(recurring < _STRAY * len(self.positive) and (dense(self.samples) == 0).any())

    @cached_property
    def nan_for_zero(self) -> bool:
        """Whether there is NaN, and neither the zeros nor the small whole values that reads would give."""
        if self.negative or self.has_zeros or (self.often_whole and not self.huge):
            return False
        return bool(np.isnan(self.samples.data if sparse.issparse(self.samples) else self.samples).any())

    @cached_property
    def has_floor(self) -> bool:
        """Whether each sample's least value is common and not above zero, as the log of a pseudocount is.

        Clipped z-scores and log ratios have such a value too. But they pile up at their top as well, or their genes'
        means differ less than their samples do.
        """
        low, high = _repeats_of_least(self.complete), _repeats_of_least(-self.complete)
        if low < max(COMMON * self.complete.size, _TELLING, _ONE_SIDED * high) or self.values.min() > 0:
            return False
        centred = self.complete.mean(0).var() < self.complete.var(0).mean()
        return not (self.negative and centred and low < _MOST * self.complete.size)

    # Traces of reads, and of scaling

    @cached_property
    def complete(self) -> Floats:
        """The genes of `table` with no gaps, in the samples that are not empty."""
        table = self.table[np.nan_to_num(self.table).any(1)]
        return table[:, ~np.isnan(table).any(0)]

    @cached_property
    def total(self) -> float:
        """What the median sample adds up to."""
        return float(np.median([row.sum() for row in self._rows()]))

    def lowest_levels(self, count: int) -> Floats:
        """Return the lowest distinct values of each sample that has so many."""
        levels = (np.unique(row)[:count] for row in dense(self.samples[:, :_GENES_IN_A_ROW]).astype(float))
        return np.array([each for each in levels if len(each) == count]).reshape(-1, count)

    @property
    def smallest(self) -> float:
        """The least value but zero of the median sample."""
        return float(np.median([row.min() for row in self._rows()]))

    @cached_property
    def multiples(self) -> bool:
        """Whether the values are counts, each sample's divided by a size of its own."""
        return self._whole_reads(None, scaled=True)

    @cached_property
    def rescaled(self) -> bool:
        """Whether they are multiples, or have equal totals. Logs may have those too, but not at a power of ten."""
        if self.integers or self.tiny:
            return False
        return self.multiples or (self._equal_totals(None) and (not self.small or _power_of_ten(self.total)))

    @cached_property
    def base(self) -> float:
        """The base that undoes them into counts, multiples of counts, or samples with equal totals; else NaN."""
        if self.integers or self.tiny or not self.small:
            return math.nan
        for base in () if self.negative else _BASES:
            if self._whole_reads(base, scaled=False) or self._whole_reads(base, scaled=True):
                return base
        # Normalised arrays have equal totals in every base, and also as they are.
        return next((base for base in _BASES if self._equal_totals(base) and not self._equal_totals(None)), math.nan)

    def _rows(self) -> Iterator[Floats]:
        """Yield each sample's finite values but its zeros: in turn, so that a test which fails costs a row or two."""
        samples = self.samples
        for row in np.split(samples.data, samples.indptr[1:-1]) if sparse.issparse(samples) else samples:
            if len(row := row[np.isfinite(row) & (row != 0)].astype(float, copy=False)):
                yield row

    def _equal_totals(self, base: float | None) -> bool:
        low, high, count = math.inf, -math.inf, 0
        for row in self._rows():
            linear = _undone(row, base)
            total = float(linear.sum())
            low, high, count = min(low, total), max(high, total), count + 1
            if high - low > _EQUAL * np.abs(linear).sum():
                return False
        return count >= SEVERAL

    def _whole_reads(self, base: float | None, *, scaled: bool) -> bool:
        """Say whether every sample's small values are whole: as they are, or if `scaled`, in units of its least."""
        count = 0
        for row in self._rows():
            reads = _undone(row[:_GENES_IN_A_ROW], base) / (_undone(row.min(keepdims=True), base) if scaled else 1)
            few = reads[reads < _FEW_READS]
            if not len(few) or not _whole(few, _PRECISION).all():
                return False
            count += int((few.round() > 1).sum())
        return count >= _TELLING


def _undone(values: Floats, base: float | None) -> Floats:
    """Undo log(x + 1), if there is a `base`."""
    return values if base is None else np.expm1(np.minimum(values, _LARGEST_LOG) * math.log(base))


def _whole(values: Floats, tolerance: float = 0.0) -> Bools:
    return np.abs(values - np.round(values)) <= tolerance * (1 + np.abs(values))


def _repeats_of_least(table: Floats) -> int:
    """Count the values that repeat the least of their row."""
    repeats = (table == np.fmin.reduce(table, axis=1, keepdims=True, initial=np.inf)).sum(1) - 1
    return int(repeats.clip(0).sum())


def _power_of_ten(value: float) -> bool:
    return bool(_whole(np.log10([value]), _PRECISION).all())
