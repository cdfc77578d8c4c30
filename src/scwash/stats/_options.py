"""The settings of an analysis."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from .._messages import InputError, arg
from ._types import Floats

FactorAnalysis: TypeAlias = Callable[[Floats, int], tuple[Floats, Floats, Floats]]

_PAPER: dict[str, Any] = {
    "likelihood": "normal",
    "resolution": 0.0,
    "confounding": 1.0,
    "xi": "free",
    "moderate": True,
    "factor_analysis": "pca",
    "rank_rule": "permutation",
    "normalize": False,
    "sample_weights": False,
    "shift": False,
    "robust": False,
}
_CHOICES: dict[str, tuple[str, ...]] = {
    "likelihood": ("t", "normal"),
    "prior": ("normal", "uniform", "halfuniform"),
    "rank_rule": ("edge", "permutation"),
}
_FACTOR_ANALYSES = ("pca", "scaled_pca", "ml")
MIN_GENES = 10
MAX_GRID = 200


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of an analysis. ``Options()`` is the recommended one, :meth:`paper` the published one.

    Examples
    --------
    >>> import scwash as sw
    >>> sw.Options(prior="halfuniform").likelihood
    't'
    >>> sw.Options.paper(xi=1.0).likelihood
    'normal'
    """

    likelihood: Literal["t", "normal"] = "t"
    """The distribution of an estimate about its true effect."""
    df: float | None = None
    """Degrees of freedom of the t likelihood. By default, the residual ones plus those gained by moderation."""
    prior: Literal["normal", "uniform", "halfuniform"] = "normal"
    """The components of the prior. Only ``"halfuniform"`` can be asymmetric."""
    grid: Sequence[float] | None = None
    """Component SDs, or widths for the uniforms, without the point mass. By default, chosen from the data."""
    resolution: float = 2.0
    """The automatic grid starts at this times the lower quartile of the standard errors. Smaller effects count as
    zero in the error rates, and credible intervals allow for them. 0 gives the paper's grid."""
    null_weight: float = 10.0
    """λ₀, the penalty that pulls π₀ up. 1 is no penalty."""
    confounding: float = 0.65
    """From 0 to 1: the largest share of the tested variable that a hidden batch may explain. A batch
    that holds 90% of one group and 10% of the other explains 0.64. At 1 there is no limit, as in the paper."""
    xi: Literal["bounded", "free"] | float = "bounded"
    """The variance inflation ξ, estimated, but no less than error in the loadings implies; estimated freely; or
    fixed. An estimate falls back to 1 as far as the difference is judged real."""
    xi_penalty: float = 0.0
    """λ_ξ. The objective loses λ_ξ/ξ, which pulls ξ up."""
    gamma: float = 0.0
    """γ. Effects scale with their standard errors to this power. It is 1 as far as the difference is judged real,
    unless there is a `grid`."""
    moderate: bool | Literal["trend"] = "trend"
    """Whether gene variances are shrunk towards a common value, or towards a trend."""
    factor_analysis: Literal["pca", "scaled_pca", "ml"] | FactorAnalysis = "scaled_pca"
    """PCA of the residuals, PCA of residuals scaled by gene, maximum likelihood with gene-specific noise,
    or a callable from residuals (m by genes) and a rank q to factors (m by q), loadings (genes by q) and variances."""
    rank_rule: Literal["edge", "permutation"] = "edge"
    """How ``n_factors="auto"`` is decided, by the Marchenko–Pastur edge or by parallel analysis."""
    subsample: int | None = None
    """The number of genes used to estimate z and ξ. By default, all."""
    normalize: bool = True
    """Whether counts are divided by size factors, and estimates allow for each sample's depth."""
    sample_weights: bool = True
    """Whether noisy samples count for less."""
    shift: bool = True
    """Whether a change common to all genes is put down to normalisation. It never is if size factors are given."""
    robust: bool = True
    """Whether a gene's one wild value, such as a stray zero, is pulled in towards its other values."""
    tol: float = 1e-6
    """The solver stops when its next step would gain less than this in the objective."""
    max_iter: int = 200
    """The most steps that the solver may take."""

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """Return the settings of Gerard and Stephens, with any `changes`."""
        return cls(**(_PAPER | changes))

    def __post_init__(self) -> None:
        self._check_choices()
        self._check_numbers()
        if self.grid is not None:
            object.__setattr__(self, "grid", _checked_grid(self.grid))
        if self.df is not None and self.likelihood != "t":
            raise InputError(
                f"{arg('df')} belongs to the t likelihood. Pass {arg('likelihood', 't')}, or leave {arg('df')} out."
            )
        if self.gamma == 1 and self.xi == "free" and self.xi_penalty == 0:
            raise InputError(
                f"With {arg('gamma', 1)} a free ξ is not identifiable: the prior can take up any share of the noise. "
                f"Pass a positive {arg('xi_penalty')}, a fixed {arg('xi')} or {arg('xi', 'bounded')}."
            )

    def _check_choices(self) -> None:
        for name, allowed in _CHOICES.items():
            self._require(name, _is_one_of(getattr(self, name), allowed), " or ".join(map(repr, allowed)))
        for name in ("normalize", "sample_weights", "shift", "robust"):
            self._require(name, isinstance(getattr(self, name), bool), "True or False")
        moderate, analysis = self.moderate, self.factor_analysis
        self._require("moderate", isinstance(moderate, bool) or _is_one_of(moderate, ["trend"]), "a bool or 'trend'")
        known = callable(analysis) or _is_one_of(analysis, _FACTOR_ANALYSES)
        self._require("factor_analysis", known, f"a callable or one of {_FACTOR_ANALYSES}")

    def _check_numbers(self) -> None:
        estimated = _is_one_of(self.xi, ["bounded", "free"])
        self._require("xi", estimated or _number(self.xi) > 0, "'bounded', 'free' or a positive number")
        self._require("df", self.df is None or _number(self.df) >= 1, "None or a finite number of at least 1")
        self._require("null_weight", _number(self.null_weight) >= 1, "a number of at least 1")
        self._require("resolution", _number(self.resolution) >= 0, "a number of at least 0")
        self._require("xi_penalty", _number(self.xi_penalty) >= 0, "a number of at least 0")
        self._require("confounding", 0 <= _number(self.confounding) <= 1, "a number from 0 to 1")
        self._require("gamma", 0 <= _number(self.gamma) <= 1, "a number from 0 to 1")
        self._require("tol", _number(self.tol) > 0, "a positive number")
        self._require("max_iter", _number(self.max_iter, Integral) >= 1, "a positive integer")
        enough = self.subsample is None or _number(self.subsample, Integral) >= MIN_GENES
        self._require("subsample", enough, f"None or an integer of at least {MIN_GENES}")

    def _require(self, name: str, holds: bool, allowed: str) -> None:
        if not holds:
            raise InputError(f"{arg(name)} must be {allowed}; got {getattr(self, name)!r}.")


def _is_one_of(value: object, allowed: Sequence[str]) -> bool:
    return isinstance(value, str) and value in allowed


def _number(value: Any, kind: type = Real) -> float:
    """Return `value` if it is a finite number of this kind, else NaN, which fails every comparison."""
    usable = isinstance(value, kind) and not isinstance(value, bool) and math.isfinite(value)  # type: ignore[arg-type]
    return float(value) if usable else math.nan


def _checked_grid(grid: Sequence[float]) -> tuple[float, ...]:
    scales = [_number(scale) for scale in grid] if np.iterable(grid) else []
    if not 0 < len(scales) <= MAX_GRID or not all(scale > 0 for scale in scales):
        raise InputError(
            f"{arg('grid')} must hold 1 to {MAX_GRID} positive, finite numbers (the point mass is always there); "
            f"got {grid!r}."
        )
    return tuple(sorted(set(scales)))
