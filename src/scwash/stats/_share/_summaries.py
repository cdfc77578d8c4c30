"""From the fitted mixture to each effect's posterior."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, xlogy

from .._types import Bools, Floats, Indices
from ._errors import Scores
from ._mixture import Mixture
from ._posterior import PIECES

_UNDERFLOW = 1e-200
_NEGLIGIBLE = 1e-6
"""A component with less of a gene's posterior than this is left out of that gene's effects."""


class Summaries(NamedTuple):
    """Genes by fits, but for the first; the last three have a further axis of `PIECES`."""

    lfdr_any: Floats
    effect: Floats
    effect_sd: Floats
    lfdr: Floats
    lfsr: Floats
    mass: Floats
    mean: Floats
    sd: Floats


class _Normals(NamedTuple):
    """Weighted normal distributions, each of which belongs to a cell of a flat array."""

    cell: Indices
    mass: Floats
    mean: Floats
    variance: Floats
    alone: Bools
    """Whether it comes from a pattern with one member."""

    def total(self, values: Floats | float, size: int) -> Floats:
        """Sum `values`, times the masses, in each of `size` cells."""
        return np.bincount(self.cell, self.mass * values, size).astype(float)

    def merged(self, size: int) -> tuple[Floats, Floats, Floats]:
        """Return each cell's total mass, and the mean and variance of its mixture."""
        mass = self.total(1, size)
        divisor = np.where(mass > 0, mass, 1)
        mean = self.total(self.mean, size) / divisor
        return mass, mean, self.total(self.variance + (self.mean - mean[self.cell]) ** 2, size) / divisor


_NO_NORMALS = _Normals(np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool))


def summarise(mixture: Mixture, weights: Floats, scores: Scores, log_density: Floats) -> Summaries:
    """Summarise the posteriors of some genes. Cells that were not tested hold no meaning."""
    shape, size = scores.z.shape, scores.z.size
    log_total = logsumexp(log_density + np.log(weights), axis=1, keepdims=True)
    zero, normals, log_silent = _gather(mixture, weights, scores, np.exp(log_density + np.log(weights) - log_total))
    total = zero + normals.total(1, size)
    lfdr, normals = zero / total, normals._replace(mass=normals.mass / total[normals.cell])

    # The small tail is summed directly: one minus the large one would lose it to rounding.
    away = np.where(normals.total(normals.mean, size) < 0, 1, -1)[normals.cell]
    against = normals.total(ndtr(away * normals.mean / np.sqrt(normals.variance)), size)
    lfsr = np.clip(np.minimum(lfdr + against, 1 - against), lfdr, 1)

    means, variances = scores.refined(normals.cell, normals.mean, normals.variance)
    normals = normals._replace(mean=means, variance=variances)
    mass, mean, variance = normals.merged(size)
    columns = mass * mean, np.sqrt(mass * (variance + lfdr * mean**2)), lfdr, lfsr

    surest = np.where(scores.tested, lfdr.reshape(shape), 1).min(1)
    return Summaries(
        np.minimum(np.exp(np.minimum(log_silent - log_total[:, 0], 0)), surest),
        *(column.reshape(shape) for column in columns),
        *(column.reshape(*shape, PIECES) for column in _in_brief(normals, mass, mean)),
    )


def _gather(mixture: Mixture, weights: Floats, scores: Scores, posterior: Floats) -> tuple[Floats, _Normals, Floats]:
    """Return each cell's weight on zero and its weighted normals, and each gene's log density with no response."""
    zero = posterior @ (mixture.rates() == 0) + ~scores.tested
    cells, parts, log_silent = np.arange(zero.size).reshape(zero.shape), [_NO_NORMALS], []
    for projection, places in mixture.projections(scores):
        members, rate = projection.pattern.members, projection.pattern.rate
        tested = scores.tested[:, members]
        all_sit_out = xlogy(tested.sum(1), 1 - rate)
        log_silent.append(projection.likelihood.at_zero + np.log(weights[places].sum()) + all_sit_out)
        for k in places if len(members) else ():
            genes = np.flatnonzero(posterior[:, k] > _NEGLIGIBLE)
            own, weight = projection.marginals(mixture.components[k].scale, genes), posterior[genes, k, None]
            at, mass = np.ix_(genes, members), weight * own.mass
            zero[at] += weight * own.zero
            kept = tested[genes] & (mass > _UNDERFLOW)
            alone = np.full(kept.sum(), len(members) == 1)
            parts.append(_Normals(cells[at][kept], mass[kept], own.mean[kept], own.variance[kept], alone))
    return zero.ravel(), _Normals(*map(np.concatenate, zip(*parts, strict=True))), logsumexp(log_silent, axis=0)


def _in_brief(normals: _Normals, mass: Floats, mean: Floats) -> tuple[Floats, Floats, Floats]:
    """Merge each cell's normals into five: those of its fit alone, and the rest by high or low and wide or narrow."""
    cell, size = normals.cell, len(mean)
    wide = normals.variance * mass[cell] > normals.total(normals.variance, size)[cell]
    piece = np.where(normals.alone, 0, 1 + 2 * (normals.mean > mean[cell]) + wide)
    mass, mean, variance = normals._replace(cell=cell * PIECES + piece).merged(size * PIECES)
    return mass, mean, np.sqrt(np.where(mass > 0, variance, 1))
