"""Posterior summaries of the effects under a fitted prior."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._results import Prior
from .._types import Floats, Indices
from ._noise import Noise
from ._priors import FAMILIES
from ._priors._base import Pieces

_BISECTIONS = 40


class Summary(NamedTuple):
    """One value for each gene."""

    mean: Floats
    sd: Floats
    lfdr: Floats
    lfsr: Floats


class Batch(NamedTuple):
    """Some genes' posteriors: `null` on zero, and the rest shared among pieces."""

    genes: Indices
    null: Floats
    mass: Floats
    pieces: Pieces

    def tail(self, x: Floats, side: Floats) -> Floats:
        return (self.mass * self.pieces.tail(x, side)).sum(0)

    def moments(self) -> tuple[Floats, Floats]:
        mean = (self.mass * self.pieces.mean).sum(0)
        spread = (self.mass * (self.pieces.variance + (self.pieces.mean - mean) ** 2)).sum(0)
        return mean, np.sqrt(spread + self.null * mean**2)


def summarise(r: Floats, s: Floats, prior: Prior) -> Summary:
    """Summarise each effect's posterior, given its estimate `r` with error scale `s`."""
    result = Summary(np.zeros(len(r)), np.zeros(len(r)), np.ones(len(r)), np.ones(len(r)))
    for batch in batches(r, s, prior):
        mean, sd = batch.moments()
        # The small tail is summed directly: one minus the large one would lose it to rounding.
        against = batch.tail(np.zeros(len(mean)), np.where(mean < 0, 1.0, -1.0))
        lfsr = np.clip(np.minimum(batch.null + against, 1 - against), batch.null, 1)
        for column, values in zip(result, (mean, sd, batch.null, lfsr), strict=True):
            column[batch.genes] = values
    return result


def running_mean(rate: Floats) -> Floats:
    """Average each rate with all that are no larger, so lfdr gives q-values and lfsr s-values. NaN stays apart."""
    order = np.argsort(rate)
    ordered = rate[order]
    means = np.cumsum(ordered) / np.arange(1, len(rate) + 1)
    result = np.empty(len(rate))
    result[order] = np.minimum(means[np.searchsorted(ordered, ordered, side="right") - 1], ordered)
    return result


def batches(r: Floats, s: Floats, prior: Prior) -> Iterator[Batch]:
    """Yield the posteriors batch by batch; nothing if the prior is the point mass alone."""
    slab = (prior.weights > 0) & (prior.scales != 0)
    if not slab.any():
        return
    noise = Noise(prior.df)
    log_pi0 = np.log(prior.weights[0]) if prior.weights[0] > 0 else -np.inf
    for genes, components in FAMILIES[prior.family](prior.scales[slab], noise).batches(r / s):
        pieces = components.pieces(r[genes], s[genes], prior.weights[slab])
        log_null = log_pi0 + noise.log_pdf(r[genes] / s[genes]) - np.log(s[genes])
        peak = np.maximum(pieces.log_mass.max(0), log_null)
        null, mass = np.exp(log_null - peak), np.exp(pieces.log_mass - peak)
        total = null + mass.sum(0)
        yield Batch(genes, null / total, mass / total, pieces)


def quantile(batch: Batch, probability: float, direction: float) -> Floats:
    """Find the point with this `probability` beyond it in `direction`, by bisection."""
    mean, sd = batch.moments()
    side = np.full(len(mean), direction)
    reach = sd / np.sqrt(probability)  # Chebyshev's inequality brackets the answer
    inner, outer = mean - side * reach, mean + side * reach
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        short = batch.tail(middle, side) + batch.null * (side * middle < 0) > probability
        inner, outer = np.where(short, middle, inner), np.where(short, outer, middle)
    beyond_zero = batch.tail(np.zeros(len(mean)), side)
    on_point_mass = (beyond_zero <= probability) & (probability <= beyond_zero + batch.null)
    return np.where(on_point_mass, 0, (inner + outer) / 2)
