"""Find single wild values, and samples that seem to be mislabelled or to have failed.

Each asks how far a value lies from the fit to all other samples, which is its residual over one minus its leverage.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from .._types import Bools, Floats, Labels
from ._moderate import Variances
from ._rotate import Contrast, Rotation

MIN_DF = 2
"""With fewer residual degrees of freedom, every value is as much to blame as any other."""

_WILD = 1e-3
"""The share of genes in which normal noise would give a wild value."""
_ALONE = 3.0
"""A wild value is also this many SDs from every other. One that matches the other group belongs to a gene with two
levels, as on the Y chromosome, and to pull it in would make a false call."""
_CLEAR = 1.5
"""A value is pulled in fully at this many times each limit. On real counts, one read then moves a statistic by a
seventh at most, and nine in ten clear genes survive a stray zero. A wider range trades the second for the first."""
_FAILED = 3.0**2
"""A failed sample lies three times as far from its fit as the others do. Sound tissue samples stay below that."""
_TWO_GROUPS = 0.8
"""A contrast compares two groups if its two signs explain this share of it. Of an even spread they explain 0.75."""


def tamed(rotation: Rotation, variances: Variances) -> tuple[Rotation, Bools]:
    """Pull in each gene's most extreme value if the rest cannot explain it. Return the fit, and the genes changed.

    With residual r and leverage h, a value lies e = r/√(1 − h) from the fit to the others, in units of one value's
    noise. Without the most extreme, a variance v on ν degrees of freedom becomes s² = (νv − e²)/(ν − 1), and e/s is
    a t. Taking (|e| − s)/√(1 − h) off the value leaves |e| = s, where it neither swells nor understates the variance.

    Each condition sets in by degrees, so the result is continuous in the data. The residuals are changed in place.
    """
    rest, scale = rotation.rest, np.sqrt(_per_freedom(np.ones(len(rotation.rest)), rotation))
    largest = np.zeros(rotation.n_genes)
    for row, by in zip(rest, scale, strict=True):
        np.maximum(largest, np.abs(row * by), out=largest)
    sd = np.sqrt(np.maximum(variances.df * variances.values - largest**2, 0) / (variances.df - 1))
    limit = -special.stdtrit(variances.df - 1, _WILD / 2 / len(rest))
    genes = np.flatnonzero(largest > limit * sd)

    values, errors = rotation.design @ rotation.removed[:, genes] + rest[:, genes], rest[:, genes] * scale[:, None]
    blame = _blame(np.abs(errors), np.abs(values - np.median(values, axis=0)) + sd[genes])
    samples, at = np.nonzero(blame)
    genes, error = genes[at], errors[samples, at]
    sd = sd[genes]

    noise = rotation.sample_squares(np.sqrt(variances.values)) * scale**2
    allowed = limit * sd * np.sqrt(np.maximum(noise / noise[noise > 0].mean(), 1))[samples]  # more in a noisy sample
    nearest = np.partition(np.abs(values[:, at] - values[samples, at]), 1, axis=0)[1]
    share = blame[samples, at] * _beyond(np.abs(error), allowed) * _beyond(nearest, _ALONE * sd)
    rest[samples, genes] -= share * (error - np.sign(error) * sd) * scale[samples]
    return replace(rotation), np.isin(np.arange(rotation.n_genes), genes[share > 0])


def _blame(errors: Floats, from_median: Floats) -> Floats:
    """Share the blame for each gene among the samples whose `errors` rival its largest. There is seldom more than one.

    Two residuals can be mirror images, as in a pair. Then the value further from the gene's median is to blame.
    """
    claim = (1 - _beyond(errors.max(0), errors)) * from_median
    blame = 1 - _beyond(claim.max(0), claim)
    return blame / blame.sum(0)


def _beyond(size: Floats, limit: Floats) -> Floats:
    """Say how clearly `size` exceeds `limit`: 0 up to it, and rising evenly to 1 at `_CLEAR` times it."""
    width = (_CLEAR - 1) * limit
    return np.divide(np.clip(size - limit, 0, width), width, out=(size > limit).astype(float), where=width > 0)


def suspects(rotation: Rotation, squares: Floats, contrast: Contrast, along: Floats) -> Labels:
    """Label each sample "failed", "swapped" or "", given two sums over the genes.

    These are of its residuals' `squares`, and of its residuals times the contrast's estimates, which is `along`.
    """
    own = _per_freedom(squares, rotation)
    if rotation.df < MIN_DF or not (own > 0).any():
        return np.full(len(squares), "")
    # One failure sways the median of a small study, and several sway the mean of the others. So take the smaller.
    typical = np.minimum((squares.sum() - own) / (rotation.df - 1), np.median(own[own > 0]))
    failed, swapped = own > _FAILED * typical, _swapped(rotation, contrast, squares, along)
    sound = not (failed & ~swapped).any()  # a failed sample bends the difference between the groups
    return np.where(swapped & sound, "swapped", np.where(failed, "failed", ""))


def _swapped(rotation: Rotation, contrast: Contrast, squares: Floats, along: Floats) -> Bools:
    """Mark the few samples that lie nearer the other group, along the difference that all the others show."""
    side = contrast.direction
    gap = side @ side / (np.abs(side).sum() / 2)
    compared, none = np.abs(side) > gap / 100, np.zeros(len(side), bool)
    groups = [side[compared & (sign * side > 0)] for sign in (-1, 1)]
    if not all(map(len, groups)) or sum(each.sum() * each.mean() for each in groups) < _TWO_GROUPS * side @ side:
        return none

    pull = _per_freedom(side, rotation) / contrast.r22**2
    length = contrast.estimate @ contrast.estimate - 2 * pull * along + pull**2 * squares
    length[length <= 0] = np.inf  # the others show no difference to lie along
    across = _per_freedom(np.sign(side) * (pull * squares - along), rotation) / (length * gap)
    # With no clear difference the samples scatter about halfway. A swap leaves a few half the gap from all the rest.
    nearer = compared & (across > 0.5)
    few = 0 < 3 * nearer.sum() <= compared.sum()
    return nearer if few and across[nearer].min() - across[compared & ~nearer].max() > 0.5 else none


def _per_freedom(values: Floats, rotation: Rotation) -> Floats:
    """Divide by one minus the leverage. A sample that the design fits exactly says nothing, and gets 0."""
    return np.divide(values, rotation.freedom, out=np.zeros(len(values)), where=rotation.freedom > 1e-6)
