"""The standardised error of an estimate: Student's t, or the normal as its limit."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .._types import Floats

_FAR = 35.0  # beyond this the t tail may underflow, and its series has converged
_STEPS = 128  # table entries for each unit of x


@dataclass(frozen=True)
class Noise:
    """A t distribution with `df` degrees of freedom; the standard normal where `df` is infinite."""

    df: float

    @property
    def is_normal(self) -> bool:
        return math.isinf(self.df)

    def log_pdf(self, x: Floats) -> Floats:
        if self.is_normal:
            return -0.5 * (x * x + math.log(2 * math.pi))
        constant = -special.betaln(self.df / 2, 0.5) - 0.5 * math.log(self.df)
        return constant - (self.df + 1) / 2 * np.log1p(x * x / self.df)

    def precision(self, x: Floats) -> Floats:
        """Return w such that the slope of the log density is −w·x. It is also the mean precision given x."""
        return np.ones_like(x) if self.is_normal else (self.df + 1) / (self.df + x * x)

    def log_sf(self, x: Floats) -> Floats:
        """Return log P(X > x), without underflow however large x is."""
        if self.is_normal:
            return special.log_ndtr(-x)
        position = (np.clip(x, -_FAR, _FAR) + _FAR) * _STEPS
        cell = position.astype(np.intp)
        offset, cubic = position - cell, self._log_sf_table()
        result = cubic[0].take(cell)
        for coefficient in cubic[1:]:
            result = result * offset + coefficient.take(cell)
        if (far := np.abs(x) > _FAR).any():
            tail = self._log_far_tail(np.abs(x[far]))
            result[far] = np.where(x[far] > 0, tail, np.log1p(-np.exp(tail)))
        return result

    def log_between(self, lower: Floats, upper: Floats) -> Floats:
        """Return log P(lower < X < upper), from whichever tail is nearer."""
        flip = lower + upper < 0
        near, far = self.log_sf(np.where(flip, -upper, lower)), self.log_sf(np.where(flip, -lower, upper))
        with np.errstate(divide="ignore"):  # an empty interval has no mass
            return near + np.log(-np.expm1(np.minimum(far - near, 0)))

    def widening(self, x: Floats, own_df: Floats | None) -> Floats:
        """Return what to divide statistics with their `own_df` by, so that they keep their p-values under this noise.

        Beyond `_FAR`, where those may underflow, it stays as it is there.
        """
        if own_df is None:
            return np.ones(len(x))
        size = np.clip(np.abs(x), 1 / _STEPS, _FAR)
        tail = special.stdtr(own_df, -size)
        return size / -(special.ndtri(tail) if self.is_normal else special.stdtrit(self.df, tail))

    def pvalue(self, x: Floats, own_df: Floats | None = None) -> Floats:
        """Return P(|X| > |x|), with each statistic's `own_df` if there are any."""
        if own_df is not None:
            return 2 * special.stdtr(own_df, -np.abs(x))
        return 2 * (special.ndtr(-np.abs(x)) if self.is_normal else special.stdtr(self.df, -np.abs(x)))

    def quantile(self, probability: float) -> float:
        return float(special.ndtri(probability) if self.is_normal else special.stdtrit(self.df, probability))

    @lru_cache(maxsize=8)  # noqa: B019  (instances are small values)
    def _log_sf_table(self) -> Floats:
        """Return cubic Hermite pieces of log P(X > x): good to 1e-10, and many times quicker than computing it."""
        x = np.arange(2 * _FAR * _STEPS + 2) / _STEPS - _FAR
        value = np.log(special.stdtr(self.df, -x))
        slope, rise = -np.exp(self.log_pdf(x) - value) / _STEPS, np.diff(value)
        return np.array(
            [slope[:-1] + slope[1:] - 2 * rise, 3 * rise - 2 * slope[:-1] - slope[1:], slope[:-1], value[:-1]]
        )

    def _log_far_tail(self, x: Floats) -> Floats:
        """Use P(X > x) = f(x)·(ν + x²)/(νx)·₂F₁(½, 1; ν/2 + 1; −ν/x²)."""
        term, series = np.ones_like(x), np.ones_like(x)
        for k in range(6):
            term = -term * (2 * k + 1) * self.df / ((self.df + 2 * k + 2) * x * x)
            series += term
        return self.log_pdf(x) + np.log(series * (1 / x + x / self.df))
