"""The ways in which an effect may be shared among fits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from .._types import Floats, Indices
from ._errors import Scores
from ._linalg import dot

_ALIKE = 0.9
"""The correlation of effects among the fits that respond. Any further disagreement is put down to fits that do not."""
_RATES = (0.99, 0.9, 0.75, 0.5, 0.25)
"""Chances of responding. None is 1, so that no fit is ever sure of an effect on the others' word alone."""
_RATE_IN_GROUP = 0.95
_LEAST_SIZE = 1 / 3
"""Of a group's largest member. A fit with no effect would otherwise join at no cost, with a tiny one of a sure sign."""
_RATE_UNRELATED = 0.5
_CLEAR = 3.0  # a score that few genes reach without an effect
_SHAPE_ROUNDS = 8  # enough to part fits whose effects differ tenfold


@dataclass(frozen=True, eq=False)
class Pattern:
    """Effects in some fits, and exactly zero in the rest."""

    members: Indices
    """The fits that may respond."""
    covariance: Floats
    """The covariance of the members' effects if all respond, at a scale of 1."""
    rate: float = 1.0
    """The chance that a member responds, independently of the others. If it does not, its effect is zero."""
    cost: float = 0.0
    """What it must add to the log-likelihood to be kept, if it was itself picked from the data."""
    zeros: Floats | None = None
    """In place of a `rate`, two chances for each member: that it is zero whatever the others do, and that it is zero
    with the others as the covariance then expects them. They are learnt last, and the Bayes factor ignores them."""

    @classmethod
    def alike(cls, members: Indices, sizes: Floats, rate: float, cost: float = 0.0) -> Self:
        """Describe effects that are about in proportion to some signed `sizes`."""
        return cls(members, _ALIKE * np.outer(sizes, sizes) + (1 - _ALIKE) * np.diag(sizes**2), rate, cost)

    @classmethod
    def given(cls, covariance: Floats) -> Self:
        """Describe normal effects with this covariance over all fits."""
        members = np.flatnonzero(np.diag(covariance) > 0)
        return cls(members, covariance[np.ix_(members, members)])

    @property
    def rates(self) -> Floats:
        """Each member's chance of responding."""
        return np.full(len(self.members), self.rate) if self.zeros is None else np.maximum(1 - self.zeros.sum(0), 0)

    @cached_property
    def root(self) -> Floats:
        """A matrix F of full rank, such that FFᵀ is the covariance of the members' effects, zeros included."""
        own = np.diag(np.diag(self.covariance))
        values, vectors = np.linalg.eigh(self.rate**2 * self.covariance + self.rate * (1 - self.rate) * own)
        kept = values > 1e-12 * values[-1]
        return vectors[:, kept] * np.sqrt(values[kept])


def learn_patterns(scores: Scores) -> list[Pattern]:
    """Propose effects in one fit, in all fits, in each group that the clearest effects tie together, and as seen."""
    size = scores.z.shape[1]
    everyone = np.arange(size)
    patterns = [Pattern(np.array([fit]), np.ones((1, 1))) for fit in everyone]
    if size == 1:
        return patterns
    patterns += [Pattern.alike(everyone, np.ones(size), rate) for rate in _RATES]
    patterns.append(Pattern(everyone, np.eye(size), _RATE_UNRELATED))
    return patterns + _in_groups(scores) + _as_observed(scores)


def _in_groups(scores: Scores) -> list[Pattern]:
    """Propose each branch of a tree of the fits, and each fit with the one that follows it most.

    A fit follows another by the slope of its estimates on the other's clear effects. Unlike a correlation, a slope is
    not worn down by the noise of a rare cell type. Each gene has one say: else a few huge effects that all fits have
    would make every pair look alike. The members' sizes are their slopes on the one with the most clear effects.
    """
    clear = scores.estimate * (np.abs(scores.z) > _CLEAR)
    say = np.divide(clear, (clear**2).sum(1, keepdims=True), out=np.zeros(clear.shape), where=clear != 0)
    products, squares, unit = say.T @ scores.estimate, (say * clear).T @ scores.tested, np.eye(clear.shape[1])
    slopes, pooled = (
        np.divide(top, bottom, out=unit.copy(), where=bottom > 0)
        for top, bottom in ((products, squares), (products + products.T, squares + squares.T))
    )
    pairs = [tuple(sorted(pair)) for pair in enumerate(np.where(unit, -1, np.abs(slopes)).argmax(1))]
    patterns, cost = [], len(unit) * math.log(3)  # of naming one group among all: each fit is up, down or out
    for members in map(np.array, dict.fromkeys(_branches(np.abs(pooled).clip(0, 1)) + pairs)):
        sizes = slopes[members[np.count_nonzero(clear[:, members], axis=0).argmax()], members]
        sizes = np.copysign(np.maximum(np.abs(sizes) / np.abs(sizes).max(), _LEAST_SIZE), sizes)
        if len(members) < len(unit) or sizes.min() < 0:
            patterns.append(Pattern.alike(members, sizes, _RATE_IN_GROUP, cost))
    return patterns


def _as_observed(scores: Scores) -> list[Pattern]:
    """Propose the shape of the clear effects x, whatever their sizes: the U ∝ Σ xxᵀ/(xᵀU⁻¹x), Tyler's estimator.

    The other patterns expect effects of like size. This one fits where a fit responds far less than another, or where
    contrasts mirror each other or sum to zero. Noise would pass for shape, so a fit is a member only if its effects
    outweigh it, with a mean z² above 2, in the genes that are clear elsewhere. The cost is that of Schwarz's criterion.
    """
    clear = np.abs(scores.z) > _CLEAR
    elsewhere = (clear.sum(1, keepdims=True) > clear) & scores.tested
    members = np.flatnonzero(((np.minimum(scores.z**2, _CLEAR**2) - 2) * elsewhere).sum(0) > 0)
    effects = scores.estimate[clear[:, members].any(1)][:, members]
    members, effects = members[effects.any(0)], effects[:, effects.any(0)]  # a fit may have tested none of these genes
    count, size = effects.shape
    if not 1 < size < count:
        return []
    shape = np.eye(size)
    for _ in range(_SHAPE_ROUNDS):
        shape = effects.T / dot(effects @ np.linalg.inv(shape + 1e-9 * np.eye(size)), effects) @ effects
        shape /= shape.max()
    return [Pattern(members, shape, cost=size * (size + 1) / 4 * math.log(count), zeros=np.zeros((2, size)))]


def _branches(similarity: Floats) -> list[tuple[int, ...]]:
    """Return every branch of the average-linkage tree of the fits."""
    groups: list[tuple[int, ...]] = [(fit,) for fit in range(len(similarity))]
    merges = scipy.cluster.hierarchy.linkage(1 - similarity[np.triu_indices_from(similarity, 1)], "average")
    for left, right in merges[:, :2].astype(int):
        groups.append(tuple(sorted(groups[left] + groups[right])))
    return groups[len(similarity) :]
