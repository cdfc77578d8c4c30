"""Each effect's whole posterior, rebuilt from a finished fit for questions that its summaries cannot answer."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from .._results import Account, Prior
from .._types import Bools, Floats, Indices
from ._posterior import Batch, batches
from ._priors._base import Pieces

_RUN = 5000  # genes whose pieces are held at once


def posteriors(accounts: Sequence[Account], wanted: Bools) -> Iterator[Batch]:
    """Yield the posteriors of the `wanted` genes in the units of the effects, with one piece for each account."""
    chosen = np.flatnonzero(wanted)
    for start in range(0, len(chosen), _RUN):
        yield _mixed(accounts, chosen[start : start + _RUN])


def normal_mixture(genes: Indices, null: Floats, mass: Floats, mean: Floats, variance: Floats) -> Batch:
    """Describe posteriors with `null` on zero and the rest on normal pieces. The last three are pieces by genes."""
    sd = np.sqrt(variance)
    with np.errstate(divide="ignore"):
        return Batch(
            genes, null, mass, Pieces(np.log(mass), mean, variance, lambda x, side: ndtr(side * (mean - x) / sd))
        )


def on_prior_scale(estimate: Floats, se: Floats, prior: Prior, xi: float) -> tuple[Floats, Floats, Floats]:
    """Return the estimates and errors over their scaling of the prior, and that scaling.

    An infinite error becomes one so much wider than the prior that the posterior is the prior.
    """
    blind = np.isinf(se)
    reach = np.where(blind, 1, se / math.sqrt(xi)) ** prior.gamma
    wide = 1e7 * np.abs(prior.scales).max()
    return np.where(blind, 0, estimate) / reach, np.where(blind, wide, se) / reach, reach


def _mixed(accounts: Sequence[Account], genes: Indices) -> Batch:
    shape, parts = (len(accounts), len(genes)), []
    null, (mass, mean, sd) = np.ones(shape), np.zeros((3, *shape))
    for row, (_, estimate, se, prior, xi) in enumerate(accounts):
        r, s, reach = on_prior_scale(estimate[genes], se[genes], prior, xi)
        for batch in batches(r, s, prior):
            at, stretch = (row, batch.genes), reach[batch.genes]
            null[at], mass[at] = batch.null, batch.mass.sum(0)
            nonzero = batch._replace(null=0 * batch.null, mass=batch.mass / np.maximum(mass[at], np.finfo(float).tiny))
            mean[at], sd[at] = nonzero.moments() * stretch
            parts.append((at, nonzero, stretch))

    def tail(x: Floats, side: Floats) -> Floats:
        beyond = np.zeros(shape)
        for at, nonzero, stretch in parts:
            beyond[at] = nonzero.tail(x[nonzero.genes] / stretch, side[nonzero.genes])
        return beyond

    weights = np.array([[account.weight] for account in accounts])
    with np.errstate(divide="ignore"):
        pieces = Pieces(np.log(weights * mass), mean, sd**2, tail)
    return Batch(genes, (weights * null).sum(0), weights * mass, pieces)
