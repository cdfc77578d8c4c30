"""From the fitted mixture to each effect's posterior."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from .._types import Bools, Floats, Indices
from ._errors import Scores
from ._mixture import NEGLIGIBLE, Mixture
from ._posterior import PIECES

_UNDERFLOW = 1e-200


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
    with np.errstate(divide="ignore"):  # a kind of error may have no weight
        log_joint = log_density + np.log(weights)
    log_total, kinds = logsumexp(log_joint, axis=1, keepdims=True), len(mixture.errors)
    posterior = np.exp(log_joint - log_total)
    no_effect = posterior[:, :kinds].sum(1)
    zero, normals = _gather(mixture, scores, posterior[:, kinds:])
    zero = (zero + no_effect[:, None] + ~scores.tested).ravel()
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

    # A gene also has no effect if every tested member of its pattern sits out.
    log_all_out = scores.tested @ np.log(np.maximum(1 - mixture.rates(), _UNDERFLOW)).T
    log_silent = log_density[:, :1] - log_total + np.log(weights[kinds:]) + log_all_out
    no_effect += np.exp(np.minimum(log_silent, 0)).sum(1)
    return Summaries(
        np.minimum(no_effect, np.where(scores.tested, lfdr.reshape(shape), 1).min(1)),
        *(column.reshape(shape) for column in columns),
        *(column.reshape(*shape, PIECES) for column in _in_brief(normals, mass, mean)),
    )


def _gather(mixture: Mixture, scores: Scores, posterior: Floats) -> tuple[Floats, _Normals]:
    """Return what the components give each cell, with their `posterior` weights: a weight on zero, and normals."""
    zero: Floats = np.zeros(scores.z.shape)
    cells, parts = np.arange(zero.size).reshape(zero.shape), [_NO_NORMALS]
    for projection, places in mixture.projections(scores):
        members = projection.pattern.members
        zero[:, np.delete(np.arange(zero.shape[1]), members)] += posterior[:, places].sum(1, keepdims=True)
        for k in places:
            genes = np.flatnonzero(posterior[:, k] > NEGLIGIBLE)
            own, weight = projection.marginals(mixture.components[k].scale, genes), posterior[genes, k, None]
            at, mass = np.ix_(genes, members), weight * own.mass
            zero[at] += weight * own.zero
            kept = scores.tested[at] & (mass > _UNDERFLOW)
            alone = np.full(kept.sum(), len(members) == 1)
            parts.append(_Normals(cells[at][kept], mass[kept], own.mean[kept], own.variance[kept], alone))
    return zero, _Normals(*map(np.concatenate, zip(*parts, strict=True)))


def _in_brief(normals: _Normals, mass: Floats, mean: Floats) -> tuple[Floats, Floats, Floats]:
    """Merge each cell's normals into five: those of its fit alone, and the rest by high or low and wide or narrow."""
    cell, size = normals.cell, len(mean)
    wide = normals.variance * mass[cell] > normals.total(normals.variance, size)[cell]
    piece = np.where(normals.alone, 0, 1 + 2 * (normals.mean > mean[cell]) + wide)
    mass, mean, variance = normals._replace(cell=cell * PIECES + piece).merged(size * PIECES)
    return mass, mean, np.sqrt(np.where(mass > 0, variance, 1))
