"""Find single wild values, and samples that seem to be mislabelled or to have failed.

Each asks how far a value lies from the fit to all other samples, which is its residual over one minus its leverage.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from .._factors._moderate import Variances
from .._types import Bools, Floats, Labels
from ._rotate import Contrast, Rotation

MIN_DF = 2
"""With fewer residual degrees of freedom, every value is as much to blame as any other."""

_WILD = 1e-3
"""The share of genes in which normal noise would give a wild value."""
_ALONE = 3.0
"""A wild value is also this many SDs from every other. One that matches the other group belongs to a gene with two
levels, as on the Y chromosome, and to pull it in would make a false call."""
_FAILED = 3.0**2
"""A failed sample lies three times as far from its fit as the others do. Sound tissue samples stay below that."""


def tamed(rotation: Rotation, variances: Variances, squares: Floats) -> tuple[Rotation, Bools]:
    """Pull in each gene's most extreme value if the rest cannot explain it. Return the fit, and the genes changed.

    It is left one SD from the fit to the others, where it neither swells nor understates the variance.
    A noisy sample, by its residual sum of `squares`, is allowed more. The residuals are changed in place.
    """
    rest, freedom = rotation.rest, rotation.freedom
    noise = np.maximum(_per_freedom(squares, rotation) * rotation.df / squares.sum(), 1)
    scale = np.sqrt(_per_freedom(1 / noise, rotation))[:, None]
    surprise = np.zeros(rotation.n_genes)
    for row, by in zip(rest, scale, strict=True):
        np.maximum(surprise, np.abs(row * by), out=surprise)
    # Without that value the sum of squares loses its part, and one degree of freedom.
    limit = special.stdtrit(variances.df - 1, _WILD / 2 / len(rest)) ** 2
    genes = np.flatnonzero(surprise**2 * (variances.df - 1 + limit) > limit * variances.df * variances.values)

    # Two residuals can be mirror images, as in a pair. Then the value further from the gene's median is to blame.
    values = rotation.design @ rotation.removed[:, genes] + rest[:, genes]
    tied = np.abs(rest[:, genes] * scale) > surprise[genes] * (1 - 1e-6)
    samples = np.where(tied, np.abs(values - np.median(values, axis=0)), -1).argmax(0)

    residual, free = rest[samples, genes], freedom[samples]
    sd = np.sqrt(np.maximum(variances.df * variances.values[genes] - residual**2 / free, 0) / (variances.df - 1))
    nearest = np.sort(np.abs(values - values[samples, np.arange(len(genes))]), axis=0)[1]
    alone = nearest > _ALONE * sd
    rest[samples, genes] -= alone * (residual - np.sign(residual) * sd * np.sqrt(free)) / free
    return replace(rotation), np.isin(np.arange(rotation.n_genes), genes[alone])


def suspects(rotation: Rotation, contrast: Contrast, squares: Floats) -> Labels:
    """Label each sample "failed", "swapped" or "", given its residual sum of `squares` over the genes."""
    if rotation.df < MIN_DF:
        return np.full(len(squares), "")
    own = _per_freedom(squares, rotation)
    failed = own * (rotation.df - 1) > _FAILED * (squares.sum() - own)

    # How far across to the other group does each sample lie, along the difference that all the others show?
    side = contrast.direction
    pull, along = _per_freedom(side, rotation) / contrast.r22**2, rotation.combine(contrast.estimate[:, None])[:, 0]
    length = contrast.estimate @ contrast.estimate - 2 * pull * along + pull**2 * squares
    gap = side @ side / (np.abs(side).sum() / 2)
    across = _per_freedom(np.sign(side) * (pull * squares - along), rotation) / np.maximum(length * gap, 1e-300)
    # With no clear difference the samples scatter about halfway. A swap leaves a few far from all the rest.
    compared = np.abs(side) > gap / 100
    swapped = compared & (across > 0.5)
    clear = 0 < 2 * swapped.sum() < compared.sum() and across[swapped].min() - across[compared & ~swapped].max() > 0.5
    sound = not (failed & ~swapped).any()  # a failed sample bends the difference
    return np.where(swapped & clear & sound, "swapped", np.where(failed, "failed", ""))


def _per_freedom(values: Floats, rotation: Rotation) -> Floats:
    """Divide by one minus the leverage. A sample that the design fits exactly says nothing, and gets 0."""
    return np.divide(values, rotation.freedom, out=np.zeros(len(values)), where=rotation.freedom > 1e-6)
