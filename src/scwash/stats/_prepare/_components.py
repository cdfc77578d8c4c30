"""Each gene's two variances, within and between blocks, and the standard errors that they imply.

The estimate weights the samples as a typical gene would, and only its variance is the gene's own. Weights from a
gene's own few degrees of freedom gain next to no power, and make false calls in partly paired studies.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from ..._messages import InputError, arg
from .._constants import LEAST_DF
from .._types import Floats
from ._blocks import Blocks
from ._moderate import Errors, Variances
from ._rotate import Contrast, Rotation

FLOOR_DF = 1e-6
_MAX_PASSES = 30
_TOLERANCE = 1e-3  # of a variance, which is itself known to some tens of percent

Damping: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class Components:
    """A direction u has the reach μ = |Z̃ᵀu|², and the variance σ² + δμ. Within blocks, μ is 0."""

    within: Floats
    """σ²."""
    excess: Floats
    """δ. The variance between blocks is τ² = δ + κσ²."""
    information: Floats
    """The 2 by 2 cross-product of (1, μ) over all degrees of freedom, the priors' included."""
    indicators: Floats
    """Z̃."""

    @classmethod
    def fit(
        cls,
        rotation: Rotation,
        blocks: Blocks,
        squares: Floats,
        moderate: Callable[[Floats, float], Variances],
        removed: Floats | None = None,
        damp: Damping | None = None,
    ) -> Self:
        """Maximise the restricted likelihood, given each gene's residual sum of `squares` once factors are allowed for.

        Those are either orthonormal directions that were `removed`, or were scaled down by the symmetric map `damp`.
        Each stratum is moderated by itself, and its prior joins the likelihood as further degrees of freedom.
        """
        directions, reach = blocks.between(rotation)
        between, each, df_within = strata(rotation, directions, removed, damp)
        df_between = each.sum()
        raw_within, raw_between = (squares - between.sum(0)) / df_within, between.sum(0) / df_between
        # A stratum of few df can make genes look more alike than they are. All the df together measure that better.
        most = moderate(squares / rotation.df, rotation.df).df - rotation.df
        prior_within, gain_within = _prior(raw_within, rotation.df - len(reach), moderate, most)
        prior_between, gain_between = _prior(raw_between, len(reach), moderate, most)
        inside = (df_within * raw_within + gain_within * prior_within) / (df_within + gain_within)
        reach, dfs = np.r_[0, each @ reach / df_between, reach], np.r_[df_within + gain_within, gain_between, each]
        within, excess = scoring(np.vstack([inside, prior_between, between / each[:, None]]), reach, dfs, blocks.ratio)
        basis = np.vander(reach, 2, increasing=True)
        return cls(
            within=within, excess=excess, information=basis.T * dfs @ basis, indicators=blocks.indicators(rotation)
        )

    def errors(self, contrast: Contrast) -> Errors:
        """Return each gene's standard error, with Satterthwaite's degrees of freedom for a typical gene."""
        at = np.array([1, ((contrast.unit @ self.indicators) ** 2).sum()])
        df = 1 / float(at @ np.linalg.solve(self.information, at))
        return Errors(contrast.se(self.within + at[1] * self.excess), df)


def strata(
    rotation: Rotation, directions: Floats, removed: Floats | None, damp: Damping | None
) -> tuple[Floats, Floats, float]:
    """Return the squares along the `directions` between blocks, the freedom left in each, and that within."""
    removed = directions[:, :0] if removed is None else removed
    overlap = removed.T @ directions
    between = rotation.project((damp(directions) if damp else directions) - removed @ overlap).T ** 2
    each = np.maximum(1 - (overlap**2).sum(0), 1e-9)
    df_within = rotation.df - len(overlap) - each.sum()
    if min(each.sum(), df_within) < LEAST_DF:
        raise InputError(
            f"The factors leave no replication between or within blocks. Ask for fewer {arg('n_factors')}."
        )
    return between, each, df_within


def _prior(raw: Floats, df: int, moderate: Callable[[Floats, float], Variances], most: float) -> tuple[Floats, float]:
    """Return the mean square that moderation adds to `raw`, and its degrees of freedom up to `most`.

    With no moderation that is only the floor which keeps a variance above zero.
    """
    moderated = moderate(raw, df)
    gain = max(moderated.df - df, FLOOR_DF)
    return np.maximum((df + gain) * moderated.values - df * raw, 0) / gain, min(gain, max(most, FLOOR_DF))


def scoring(
    squares: Floats, reach: Floats, dfs: Floats, ratio: float, kept: Floats | None = None
) -> tuple[Floats, Floats]:
    """Fit mean `squares` (rows by genes) to σ² + δ·`reach` by Fisher scoring, with τ² = δ + `ratio`·σ² at least 0.

    With gaps, each gene has `kept` only a share of each row's `dfs`.
    """
    powers = np.vander(reach, 3, increasing=True).T * dfs
    no_blocks = 1 - ratio * reach  # the variances over σ² where τ² is 0
    weighted, total = (squares, dfs.sum()) if kept is None else (kept * squares, dfs @ kept)
    pooled = dfs / no_blocks @ weighted / total
    within, excess = dfs @ weighted / total, np.zeros(squares.shape[1])
    moving = np.arange(squares.shape[1])
    for _ in range(_MAX_PASSES):
        weights = (1 if kept is None else kept[:, moving]) / (within[moving] + np.outer(reach, excess[moving])) ** 2
        (a, b, c), (u, v) = powers @ weights, powers[:2] @ (weights * squares[:, moving])
        sigma2, delta = (c * u - b * v) / (a * c - b * b), (a * v - b * u) / (a * c - b * b)
        sigma2 = np.maximum(sigma2, within[moving] / 10)  # a step can overshoot zero
        edge = delta + ratio * sigma2 < 0
        sigma2, delta = np.where(edge, pooled[moving], sigma2), np.where(edge, -ratio * pooled[moving], delta)
        step = np.abs(sigma2 / within[moving] - 1) + reach.max() * np.abs(delta - excess[moving]) / sigma2
        within[moving], excess[moving] = sigma2, delta
        moving = moving[step > _TOLERANCE]
        if not len(moving):
            break
    return within, excess
