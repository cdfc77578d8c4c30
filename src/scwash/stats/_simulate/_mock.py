"""Experiments with a known truth, made from a real one, and how a fit fares on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._messages import InputError
from .._results import Shrinkage
from .._shrink._interval import interval
from .._types import Floats, Indices, Matrix
from ._thin import confounded_score, leading_factor

_CANDIDATES = 10
_INTERVAL_GENES = 500  # intervals cost more than the fit, so coverage is taken on a sample


@dataclass(frozen=True)
class MockVariable:
    """Draws stand-ins for a tested variable: its values, reassigned among the units of each stratum.

    A stand-in joins the real design as one more column, so the real effect is adjusted away like any covariate.
    """

    counts: Matrix
    design: Floats
    values: Floats
    strata: Indices
    units: Indices
    """Samples with one code, such as a person's visits, get one value. The codes count up from 0."""
    confounding: float

    def draw(self, rng: np.random.Generator) -> Floats:
        """Return the least like the real design of a few reassignments, to keep the real experiment's precision."""
        n, k = self.design.shape
        if n - k < 2:
            raise InputError(f"Too few samples to spare one degree of freedom: {n} for {k} design columns.")
        candidates = np.array([self._reassigned(rng) for _ in range(_CANDIDATES)])
        left = ((candidates - candidates @ self._basis @ self._basis.T) ** 2).sum(1)
        if left.max() < 1e-8 * (self.values**2).sum():
            raise InputError("The tested variable cannot be reassigned without repeating a term of the design.")
        return candidates[np.argmax(left >= (1 - 1e-9) * left.max())]

    def _reassigned(self, rng: np.random.Generator) -> Floats:
        score = confounded_score(self._factor, self.confounding, rng)
        values, strata, result = self._by_unit(self.values), self._by_unit(self.strata), np.empty(len(score))
        result[np.lexsort((score, strata))] = values[np.lexsort((values, strata))]
        return result[self.units]

    def _by_unit(self, values: Floats | Indices) -> Floats:
        return np.bincount(self.units, values) / np.bincount(self.units)

    @cached_property
    def _basis(self) -> Floats:
        return np.linalg.qr(self.design)[0]

    @cached_property
    def _factor(self) -> Floats:
        if not self.confounding:
            return np.zeros(self.units.max() + 1)
        factor = self._by_unit(leading_factor(self.counts, self.design))
        return factor / (factor.std() or 1)


def score(fit: Shrinkage, truth: Floats, levels: Floats) -> dict[str, Floats]:
    """Return, at each nominal error level, the errors and power of the calls and the coverage of the intervals."""
    tested, changed = ~np.isnan(fit.lfdr), truth != 0
    by_q, by_s = fit.qvalue <= levels[:, None], fit.svalue <= levels[:, None]
    coverage = np.full(len(levels), np.nan)
    if changed.any():
        some = np.flatnonzero(tested)[:: max(tested.sum() // _INTERVAL_GENES, 1)]
        part = fit._mapped(lambda values: values[some])
        ends = (interval(part, 1 - level) for level in levels)
        coverage = np.array([((lower <= truth[some]) & (truth[some] <= upper)).mean() for lower, upper in ends])
    return {
        "calls": by_q.sum(1).astype(float),
        "fdp": (by_q & ~changed).sum(1) / np.maximum(by_q.sum(1), 1),
        "false_signs": (by_s & (np.sign(fit.effect) != np.sign(truth))).sum(1) / np.maximum(by_s.sum(1), 1),
        "power": by_q[:, changed].mean(1) if changed.any() else np.full(len(levels), np.nan),
        "coverage": coverage,
    }
