"""A random intercept for each block of samples, such as a person's visits.

A gene's covariance is σ²I + τ²ZZᵀ, where Z marks the blocks. The data are whitened by the typical ratio κ = τ²/σ², so
that no direction looks like a hidden factor merely because it lies between blocks. What is left is σ²I + δZ̃Z̃ᵀ, with
Z̃ the whitened Z and δ = τ² − κσ² the gene's own departure from that ratio.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from ..._messages import InputError, arg
from .._types import Floats, Indices
from ._rotate import Rotation


class Between(NamedTuple):
    """The residual directions that lie between blocks. All others lie within them."""

    directions: Floats
    """Orthonormal columns over the weighted samples, uncorrelated in every gene."""
    reach: Floats
    """Each one's variance is σ² + δ times this."""


@dataclass(frozen=True)
class Blocks:
    codes: Indices
    """Each sample's block, counted from 0."""
    ratio: float = 0.0
    """κ."""

    @classmethod
    def of(cls, labels: ArrayLike, rotation: Rotation, contrasts: Floats) -> Self | None:
        """Check the blocks and find their typical ratio. Return `None` if the design already removes them."""
        n = len(rotation.design)
        if np.shape(labels) != (n,):
            raise InputError(f"`blocks` must hold a label for each of {n} samples; got shape {np.shape(labels)}.")
        blocks = cls(np.unique(labels, return_inverse=True)[1])
        between = blocks.between(rotation)
        count, df_between = blocks.codes.max() + 1, len(between.reach)
        if count in (1, n):
            raise InputError(
                f"There {'is only one block' if count == 1 else 'is only one sample in each block'}, so variation "
                f"between blocks cannot be told from that within them. Leave {arg('block')} out."
            )
        if df_between == rotation.df:
            raise InputError(
                f"The design leaves no replication within the {count} blocks. Simplify it, or leave {arg('block')} out."
            )
        if not df_between:
            totals = np.array([blocks._members @ each.unit for each in rotation.contrasts(contrasts)])
            if np.abs(totals).max() > 1e-8:
                raise InputError(
                    f"There are too few blocks for this comparison: the design uses up all {count}. It needs a group "
                    "with at least two, and no covariate that identifies them."
                )
            return None

        scores = rotation.project(between.directions)
        return blocks.with_ratio(np.einsum("ij,ij->i", scores, scores), rotation.sum_squares, between, rotation.df)

    def with_ratio(self, squares: Floats, totals: Floats, between: Between, df: int) -> Self:
        """Take the median gene's ratio, from the residual `squares` that lie `between` blocks and their `totals`."""
        df_between, df_within, varies = len(between.reach), df - len(between.reach), totals > 0
        share = float(np.median(squares[varies] / totals[varies]))
        f_ratio = share / df_between / (max(1 - share, 1e-8) / df_within) / special.fdtri(df_between, df_within, 0.5)
        return replace(self, ratio=max(f_ratio - 1, 0) / float(between.reach.mean()))

    def whitened(self, columns: Floats, power: float = -0.5) -> Floats:
        """Multiply by (I + κZZᵀ) to this `power`. One half undoes the whitening."""
        sizes = np.bincount(self.codes)[:, None]
        change = ((1 + self.ratio * sizes) ** power - 1) / sizes * (self._members @ columns)
        return columns + change[self.codes]

    def indicators(self, rotation: Rotation) -> Floats:
        """Return Z̃ over the weighted samples. A block's mean weight scales both of its variances alike."""
        mean_weights = self._members @ rotation.weights / np.bincount(self.codes)
        return rotation.root_weights * self.whitened(self._members.T.toarray()) / np.sqrt(mean_weights)

    def between(self, rotation: Rotation) -> Between:
        """Find the directions between blocks that the design leaves."""
        whole = self.indicators(rotation)
        directions, lengths, _ = np.linalg.svd(rotation.outside(whole), full_matrices=False)
        real = lengths > 1e-6 * np.abs(whole).max()
        return Between(directions[:, real], lengths[real] ** 2)

    @cached_property
    def _members(self) -> sparse.csr_array:
        """Zᵀ."""
        n = len(self.codes)
        return sparse.csr_array((np.ones(n), (self.codes, np.arange(n))))
