"""Each effect's posterior in brief, and the questions that it answers after the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr, stdtr

from .._shrink._posterior import Batch, quantile
from .._shrink._rebuild import normal_mixture
from .._types import Bools, Floats, Indices

PIECES = 5
_CELLS = 64
_REACH = 5.0
_FAINT = 1e-4


@dataclass(frozen=True)
class Posterior:
    """One fit's posteriors: a point mass at zero, and normal pieces. All is NaN for an untested gene."""

    null: Floats
    """The mass at zero."""
    mass: Floats
    """Pieces by genes. The first piece is that of an effect which owes nothing to the other fits."""
    mean: Floats
    """The pieces' means."""
    sd: Floats
    """Their standard deviations."""

    @property
    def tested(self) -> Bools:
        """The genes that have a posterior."""
        return ~np.isnan(self.null)

    def below(self, x: Floats, side: Floats) -> Floats:
        """Return the chance that an effect is not zero and, times its `side` (±1), is below `x`."""
        pieces = zip(self.mass, self.mean, self.sd, strict=True)
        return np.sum([mass * ndtr((x - side * mean) / sd) for mass, mean, sd in pieces], axis=0)

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and variance of each effect if it is not zero."""
        shares = self.mass / np.maximum(self.mass.sum(0), np.finfo(float).tiny)
        mean = (shares * self.mean).sum(0)
        return mean, (shares * (self.sd**2 + (self.mean - mean) ** 2)).sum(0)

    def of_genes(self, genes: Indices) -> Self:
        """Keep some of the genes."""
        return type(self)(self.null[genes], self.mass[:, genes], self.mean[:, genes], self.sd[:, genes])


def as_batch(posterior: Posterior) -> Batch:
    """Hand the tested genes to the code that finds tails and quantiles for separate fits."""
    genes = np.flatnonzero(posterior.tested)
    own = posterior.of_genes(genes)
    return normal_mixture(genes, own.null, own.mass, own.mean, own.sd**2)


def interval(posterior: Posterior, estimate: Floats, se: Floats, unresolved: float, level: float) -> Floats:
    """Return the ends of equal-tailed intervals that hold whether the point mass is zero, or merely small."""
    kept = unresolved**2 / (unresolved**2 + se**2)
    blurred = Posterior(
        posterior.null * 0,
        np.vstack([posterior.mass, posterior.null]),
        np.vstack([posterior.mean, kept * estimate]),
        np.vstack([posterior.sd, np.sqrt(kept) * se]),
    )
    ends, batches = np.full((2, len(se)), np.nan), (as_batch(posterior), as_batch(blurred))
    for end, side in zip(ends, (-1.0, 1.0), strict=True):
        end[posterior.tested] = side * np.max([side * quantile(each, (1 - level) / 2, side) for each in batches], 0)
    return ends


def exceeds(own: Posterior, others: Sequence[Posterior], side: Floats, ratio: float) -> Floats:
    """Return the chance that an effect lies on its `side` of zero, and beyond `ratio` times each of the `others`.

    Either the effect is in this fit alone, or it is shared. If shared, the others are given as much of a part in it as
    their own posteriors allow, and their sizes are taken as independent. Both steps lean towards a lower chance.
    """
    chance = own.mass[0] * ndtr(side * own.mean[0] / own.sd[0])
    genes = np.flatnonzero(own.mass[1:].sum(0) > _FAINT)
    shared, side = _shared(own.of_genes(genes)), side[genes]
    together, (mean, variance) = shared.mass.sum(0), shared.moments()
    centre, reach = side * mean, _REACH * np.sqrt(variance)
    edges = np.linspace(np.maximum(centre - reach, 0), np.abs(centre) + reach, _CELLS + 1)
    mass = np.diff(shared.below(edges, side), axis=0)
    for other in (_shared(each.of_genes(genes)) for each in others):
        part = other.mass.sum(0)
        beyond = part - other.below((edges[1:] + edges[:-1]) / 2 / ratio, side)
        mass *= np.where(other.tested, 1 - beyond / np.maximum(part, together), 1)
    chance[genes] += mass.sum(0)
    return chance.clip(0, 1)


def exceeds_estimates(own: Posterior, estimate: Floats, se: Floats, df: Floats, side: Floats, ratio: float) -> Floats:
    """Return what the least convincing of the other fits says on its own data, each fits by genes, of the same claim.

    The prior may hold that a rare cell type lacks effects which it is only too noisy to show. This cannot.
    """
    mean, variance = own.moments()
    return np.fmin.reduce(stdtr(df, side * (mean / ratio - estimate) / np.sqrt(se**2 + variance / ratio**2)))


def _shared(posterior: Posterior) -> Posterior:
    return replace(posterior, mass=posterior.mass[1:], mean=posterior.mean[1:], sd=posterior.sd[1:])
