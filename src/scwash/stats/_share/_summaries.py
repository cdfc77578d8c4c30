"""From the fitted mixture to each effect's posterior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp, ndtr

from .._types import Bools, Floats, Indices
from ._errors import Errors, Scores
from ._mixture import NEGLIGIBLE, Mixture
from ._patterns import Pattern
from ._posterior import PIECES

_UNDERFLOW = 1e-200


class Summary(NamedTuple):
    """Some effects' posteriors. The last axis is of three `chances`, and otherwise of `PIECES` normals."""

    chances: Floats
    """That the effect is zero, negative and positive. Each is summed directly, so a small one survives rounding."""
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
    """Whether it owes nothing to the other fits."""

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


def summarise(mixture: Mixture, weights: Floats, scores: Scores, log_density: Floats) -> tuple[Floats, Summary]:
    """Return some genes' chances of no effect anywhere, and their posteriors in each fit: zero where untested."""
    shape, size = scores.z.shape, scores.z.size
    with np.errstate(divide="ignore"):  # a kind of error may have no weight
        log_joint = log_density + np.log(weights)
    log_total, kinds = logsumexp(log_joint, axis=1, keepdims=True), len(mixture.errors)
    posterior = np.exp(log_joint - log_total)
    no_effect = posterior[:, :kinds].sum(1)
    zero, normals = _gather(mixture, scores, posterior[:, kinds:])
    zero = (zero + no_effect[:, None] + ~scores.tested).ravel()
    total = zero + normals.total(1, size)
    normals = normals._replace(mass=normals.mass / total[normals.cell])
    z = normals.mean / np.sqrt(normals.variance)
    chances = np.column_stack([zero / total, normals.total(ndtr(-z), size), normals.total(ndtr(z), size)])
    means, variances = scores.refined(normals.cell, normals.mean, normals.variance)
    summary = _in_brief(chances, normals._replace(mean=means, variance=variances))

    # A gene also has no effect if every tested member of its pattern sits out.
    log_all_out = scores.tested @ np.log(np.maximum(1 - mixture.rates(), _UNDERFLOW)).T
    log_silent = log_density[:, :1] - log_total + np.log(weights[kinds:]) + log_all_out
    no_effect += np.exp(np.minimum(log_silent, 0)).sum(1)
    return no_effect, Summary(*(part.reshape(*shape, -1) for part in summary))


def with_own_effects(shared: Summary, scores: Scores, grid: Floats) -> Summary:
    """Give one fit an effect of its own, as far as its own `scores` show one that the patterns deny.

    A gene follows one pattern, so none tells of a gene that a pathway moves in some fits and a knockout in another, and
    the fitted prior would rule that out. So each fit is held to have at least one gene with an effect, at any scale of
    its `grid`. A gene's odds of an effect are then never below its own Bayes factor over the number of genes.
    """
    own = Mixture.of([Errors(np.eye(1))], [Pattern.given(np.eye(1))], [grid])
    log_density, weights = own.log_density(scores, lambda _: None), np.append(0, np.full(len(grid), 1 / len(grid)))
    most = expit(np.log(scores.tested.sum()) + log_density[:, 0] - logsumexp(log_density, 1, weights))
    kept = np.divide(most, zero := shared.chances[:, 0], out=np.ones(len(most)), where=zero > most)
    alone = Summary(*(part[:, 0] for part in summarise(own, weights, scores, log_density)[1]))
    return mixed([shared, alone], [kept, 1 - kept])


def mixed(summaries: Sequence[Summary], weights: Sequence[Floats | float]) -> Summary:
    """Add up several posteriors of one fit's genes, each times its weight: one number, or one for each gene."""
    chances, mass, mean, sd = map(np.array, zip(*summaries, strict=True))
    shares = np.array(weights).reshape(len(summaries), -1, 1)
    _, gene, piece = at = np.nonzero(shares * mass > _UNDERFLOW)
    normals = _Normals(gene, (shares * mass)[at], mean[at], sd[at] ** 2, piece == 0)
    return _in_brief((shares * chances).sum(0), normals)


def _gather(mixture: Mixture, scores: Scores, posterior: Floats) -> tuple[Floats, _Normals]:
    """Return what the components give each cell, with their `posterior` weights: a weight on zero, and normals."""
    zero = np.zeros_like(scores.z, order="C")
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


def _in_brief(chances: Floats, normals: _Normals) -> Summary:
    """Merge each cell's normals into five: those of its fit alone, and the rest by high or low and wide or narrow."""
    cell, size = normals.cell, len(chances)
    mass, mean, _ = normals.merged(size)
    wide = normals.variance * mass[cell] > normals.total(normals.variance, size)[cell]
    piece = np.where(normals.alone, 0, 1 + 2 * (normals.mean > mean[cell]) + wide)
    pieces = normals._replace(cell=cell * PIECES + piece).merged(size * PIECES)
    mass, mean, variance = np.reshape(pieces, (3, size, PIECES))
    return Summary(chances, mass, mean, np.sqrt(np.where(mass > 0, variance, 1)))
