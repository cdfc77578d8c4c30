"""What the methods return."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from . import _calls
from ._numerics._arrays import scatter
from ._options import Options
from ._types import Bools, Floats, Labels

PER_GENE = ("effect", "effect_sd", "lfsr", "lfdr", "svalue", "qvalue", "estimate", "estimate_se", "stat", "pvalue")
"""The fields of :class:`Shrinkage` that hold a value for each gene."""


@dataclass(frozen=True, kw_only=True)
class Prior:
    """A fitted distribution of true effects: a point mass at zero, then zero-anchored components."""

    family: Literal["normal", "uniform", "halfuniform"]
    """The shape of the components."""
    scales: Floats
    """Each component's SD, half-width, or signed far end. The first is 0, the point mass."""
    weights: Floats
    """The mixing proportions π."""
    df: float
    """Degrees of freedom of the likelihood under which it was fitted. Infinite for the normal."""
    gamma: float = 0.0
    """A gene's components are these times its standard error, before ξ, to this power."""
    unresolved: float = 0.0
    """The scale of effects too small for the grid, which the point mass stands for."""


class Account(NamedTuple):
    """All that an analysis needs to rebuild its posteriors, and its weight among those that were averaged."""

    weight: float
    estimate: Floats
    se: Floats
    prior: Prior
    xi: float

    @classmethod
    def of(cls, result: "Shrinkage", weight: float = 1.0) -> "Account":
        assert result.prior is not None
        if len(result._accounts) == 1:  # its errors were widened for the shrinkage
            return result._accounts[0]._replace(weight=weight)
        return cls(weight, result.estimate, result.estimate_se, result.prior, result.xi)


@dataclass(frozen=True, kw_only=True)
class Shrinkage:
    """Shrunken effects and error rates, one for each gene, and the fitted model behind them."""

    effect: Floats
    """Posterior mean."""
    effect_sd: Floats
    """Posterior standard deviation."""
    lfsr: Floats
    """Local false sign rate."""
    lfdr: Floats
    """Local false discovery rate."""
    svalue: Floats
    """Mean lfsr of this gene and all that rank above it."""
    qvalue: Floats
    """Mean lfdr of this gene and all that rank above it, or the q-value of the `fdr` procedure; at least `pvalue`."""
    estimate: Floats
    """The estimate adjusted for the factors but not shrunk."""
    estimate_se: Floats
    """Its standard error, ξ included."""
    stat: Floats
    """The test statistic."""
    pvalue: Floats
    """Its two-sided p-value."""
    prior: Prior | None
    """The fitted prior; of two accounts that were averaged, the likelier one's. `None` if effects were not shrunk."""
    pi0: float
    """The estimated share of genes with no effect."""
    df: float
    """Degrees of freedom of the test statistic. Infinite for the normal."""
    z: Floats
    """How far each factor moves with one unit of the contrast. The adjustment is ``alpha @ z + shift``."""
    options: Options
    """The settings that were used."""
    xi: float = 1.0
    """The variance inflation ξ."""
    xi_bound: Literal["", "lower", "upper"] = ""
    """The bound that ξ sat on, if any."""
    shift: float = 0.0
    """The change common to all genes that was put down to normalisation."""
    phi: float = float("nan")
    """The scale φ of BACKWASH's prior on z."""
    objective: float = float("nan")
    """The penalised log-likelihood, or for BACKWASH the evidence lower bound."""
    converged: bool = True
    """Whether the solver met its tolerance."""
    notes: tuple[str, ...] = ()
    """The warnings that this fit raised."""
    _accounts: tuple[Account, ...] = field(default=(), repr=False)
    _own_df: Floats | None = field(default=None, repr=False)

    def _among(self, tested: Bools | None) -> Self:
        """Spread the results for the `tested` genes over all, with NaN for the others."""
        return self if tested is None else self._mapped(lambda values: scatter(values, tested))

    def _mapped(self, change: Callable[[Floats], Floats]) -> Self:
        """Apply `change` to all that has a value for each gene."""
        columns: dict[str, Any] = {name: change(getattr(self, name)) for name in PER_GENE}
        accounts = tuple(each._replace(estimate=change(each.estimate), se=change(each.se)) for each in self._accounts)
        own_df = None if self._own_df is None else change(self._own_df)
        return replace(self, **columns, _accounts=accounts, _own_df=own_df)

    def _guarded(self) -> Self:
        """Raise each q-value to its p-value. The published settings, with no normalisation or resolution, stay as in R.

        Where most genes change, even a list of them all has few unchanged ones, and would pass genes with no evidence.
        """
        published = not (self.options.normalize or self.options.resolution)
        return self if published else replace(self, qvalue=np.maximum(self.qvalue, self.pvalue))

    def called(self, threshold: float = _calls.THRESHOLD) -> Bools:
        """Say which genes have ``svalue <= threshold`` and ``lfsr <= 0.2``; or if unshrunk, ``qvalue <= threshold``."""
        shrunk = self.prior is not None
        return _calls.called(lfsr=self.lfsr, svalue=self.svalue, qvalue=self.qvalue, shrunk=shrunk, threshold=threshold)


@dataclass(frozen=True, kw_only=True)
class Fit(Shrinkage):
    """One contrast of an expression matrix: its :class:`Shrinkage`, and the hidden factors."""

    estimate_ols: Floats
    """The estimate neither adjusted nor shrunk."""
    mean_expression: Floats
    """Each gene's mean on the analysed log scale."""
    factors: Floats
    """Samples by factors, their part along the contrast included."""
    alpha: Floats
    """Loadings, genes by factors. ``factors @ alpha.T`` is the unwanted variation."""
    factor_r2: float
    """The share of the tested variable that the factors explain beyond the covariates, adjusted for or not."""
    size_factors: Floats
    """What each sample's counts were divided by before ``log2(x + 1)``. Ones for log values."""
    direction: Floats
    """What one unit of the contrast adds to each sample."""
    sample_weights: Floats
    """Each sample's relative precision."""
    eigenvalues: Floats
    """The leading eigenvalues of the residuals, as evidence for the number of factors. Empty if none were sought."""
    thresholds: Floats
    """What noise alone would give for each eigenvalue."""
    qvalue_ols: Floats = field(default_factory=lambda: np.empty(0))
    """The p-value of a moderated t test with no factors, adjusted by Benjamini and Hochberg's rule."""
    unadjusted_calls: int = 0
    """How many genes that test calls at 5%."""
    outliers: Bools = field(default_factory=lambda: np.empty(0, bool))
    """For each gene, whether one wild value was pulled in."""
    suspects: Labels = field(default_factory=lambda: np.empty(0, str))
    """For each sample: ``"swapped"`` if it looks like the other group, ``"failed"`` if like neither, or empty."""
    unpaired: Bools = field(default_factory=lambda: np.empty(0, bool))
    """For each sample, whether the rest of the design fits it exactly, so that it has no say."""
    depth_bias: Floats | None = None
    """For counts with size factors, what unequal depth adds to a difference of their logs. No estimate includes it."""
    correlation: Floats | None = None
    """With `blocks`, the correlation of a typical gene's estimate with its estimate in each contrast of the call."""
    real_probability: float = float("nan")
    """For MOUTHWASH and BACKWASH, the probability that the groups differ broadly, in a way that no batch explains."""
    real_weight: float = float("nan")
    """The weight of that account in effects and error rates, which is the higher where the data cannot choose."""
    fallback: str = ""
    """``"partial adjustment"`` where the probability is over a half, so that the factors were removed only in part."""
    _joint: tuple[Floats, Floats] | None = field(default=None, repr=False)
    _own_correlation: Floats | None = field(default=None, repr=False)

    @property
    def n_factors(self) -> int:
        """The number of hidden factors."""
        return self.alpha.shape[1]
