"""A set's value in each sample, and the genes that make it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._types import Floats, Indices


@dataclass(frozen=True)
class Scores:
    """The mean of a set's genes, each weighted by its precision, less that mean of all the other genes.

    With a set's own weights w and precisions a, the score is Σwa(y − ȳ)/Σ|w|a, where ȳ is the others' mean. It is in
    the units of y and linear in it, and a change common to all genes leaves it as it was.
    """

    members: sparse.csr_array
    """Sets by genes: w. Every set has a gene, and lacks one."""
    precision: Floats

    def of(self, values: Floats) -> Floats:
        """Turn `values` with a row for each gene into a row for each set."""
        return self.shares @ values - (self.shares.sum(1) * self._others(values).T).T

    def of_samples(self, values: Floats) -> Floats:
        """Do as :meth:`of` for genes by samples. Where some are NaN, the genes that a sample has stand for the rest."""
        if (seen := ~np.isnan(values)).all():
            return self.of(values)
        means = np.nanmean(values, axis=1, keepdims=True)
        centred = np.where(seen, values - means, 0)
        with np.errstate(invalid="ignore"):  # a sample may have none of a set's genes
            own, others = (
                self.shares @ centred / (abs(self.shares) @ seen),
                self._others(centred) / self._others(1.0 * seen),
            )
        return self.of(means) + own - self.shares.sum(1)[:, None] * others

    def independent(self, variances: Floats) -> Floats:
        """Return the variance that each score would have if the genes varied apart."""
        of_others = self._others(self.precision * variances) / (self.precision.sum() - self._inside.sum(1))
        return self.shares.power(2) @ variances + self.shares.sum(1) ** 2 * of_others

    def carriers(self, effects: Floats) -> list[Indices]:
        """Return for each set the fewest genes that make half of the push in its direction, the largest first."""
        shares, found = self.shares, []
        sets = np.repeat(np.arange(shares.shape[0]), np.diff(shares.indptr))
        parts = shares.data * (effects[shares.indices] - self._others(effects)[sets])
        parts = np.maximum(parts * np.sign(np.bincount(sets, parts))[sets], 0)
        for start, end in zip(shares.indptr[:-1].tolist(), shares.indptr[1:].tolist(), strict=True):
            order = start + (-parts[start:end]).argsort(kind="stable")
            total = parts[order].cumsum()
            found.append(shares.indices[order[: total.searchsorted(total[-1] / 2) + 1]])
        return found

    @cached_property
    def shares(self) -> sparse.csr_array:
        """Sets by genes: wa/Σ|w|a, the set's own side of its score."""
        shares = self.members.astype(float)
        shares.data *= self.precision[shares.indices]
        shares.data /= np.repeat(np.add.reduceat(np.abs(shares.data), shares.indptr[:-1]), np.diff(shares.indptr))
        return shares

    @cached_property
    def _inside(self) -> sparse.csr_array:
        members = self.members
        return sparse.csr_array((self.precision[members.indices], members.indices, members.indptr), members.shape)

    def _others(self, values: Floats) -> Floats:
        total = self.precision @ values - self._inside @ values
        return (total.T / (self.precision.sum() - self._inside.sum(1))).T
