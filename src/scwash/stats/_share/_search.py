"""Fit the mixture: choose its components on a sketch of the genes, weigh them on all, and learn their zeros."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from .._options import Options
from .._types import Bools, Floats, Indices
from ._errors import Scores
from ._mixture import NEGLIGIBLE, Advance, Mixture, blocks
from ._weights import Weights, mixing_weights

_NULL_WEIGHT = Options().null_weight
_SKETCH_TAIL, _SKETCH_BULK = 1000, 1000


def fit_mixture(candidates: Mixture, scores: Scores, advance: Advance) -> tuple[Mixture, Weights, Floats]:
    """Return the mixture with the components that get any weight, the weights, and the genes' log densities."""
    mixture = _shortlist(candidates, scores, advance)
    log_density = mixture.log_density(scores, advance)
    weights = mixing_weights(log_density, np.ones(len(log_density)), _NULL_WEIGHT)
    kinds = len(mixture.errors)
    kept = (weights.values > 0) | (np.arange(len(weights.values)) < kinds)
    mixture, log_density = mixture.only(kept[kinds:]), log_density[:, kept]
    weights = weights._replace(values=weights.values[kept])
    return _with_zeros(mixture, weights.values, scores, log_density), weights, log_density


def _with_zeros(mixture: Mixture, weights: Floats, scores: Scores, log_density: Floats) -> Mixture:
    """Fill in the chances of zeros, in the pattern that leaves them to be learnt."""
    own = np.array([pattern.zeros is not None for pattern, _ in mixture.components], bool)
    if not own.any():
        return mixture
    with np.errstate(divide="ignore"):  # a kind of error may have no weight
        posterior = softmax(log_density + np.log(weights), axis=1)[:, len(mixture.errors) :]
    evidence = _evidence_for_zeros(mixture.only(own), posterior[:, own], scores)
    pattern = mixture.components[int(own.argmax())].pattern
    zeros = _chances_of_zeros(evidence, scores.tested[:, pattern.members])
    return mixture.replacing(pattern, replace(pattern, zeros=zeros))


def _evidence_for_zeros(own: Mixture, posterior: Floats, scores: Scores) -> Floats:
    """Return the Bayes factors of putting each kind of zero in the place of one pattern's normal, for each member.

    `own` has that pattern's components alone, and `posterior` is each gene's chance of them.
    """
    evidence = np.ones((2, len(posterior), len(own.components[0].pattern.members)))
    for genes in blocks(scores, lambda _: None):
        projection, _ = next(own.projections(scores.of_genes(genes)))
        for (_, scale), chance in zip(own.components, posterior[genes].T, strict=True):
            some = np.flatnonzero(chance > NEGLIGIBLE)
            evidence[:, genes[some]] += chance[some, None] * (projection.view(scale, some).evidence_for_zero() - 1)
    return np.maximum(evidence, np.finfo(float).tiny)


def _chances_of_zeros(evidence: Floats, tested: Bools) -> Floats:
    """Maximise the likelihood of each member's chances of both kinds of zero, with the rest of the mixture held.

    A normal that blends several responses can fit better than any pattern with zeros, yet it gives every member an
    effect. A noisy member cannot show that it sits out. So, as in the other patterns, all do so with one chance, and
    a member's own genes can only add to that.
    """

    def shares(*densities: Floats) -> Floats:
        return mixing_weights(np.log(densities).T, np.ones(len(densities[0])), null_weight=1).values

    _, common = shares(np.ones(tested.sum()), evidence[0, tested])
    members = (own[:, genes] for own, genes in zip(np.moveaxis(evidence, 2, 0), tested.T, strict=True))
    rest, alone, in_keeping = np.transpose([shares(1 - common + common * own[0], *own) for own in members])
    return np.array([alone + common * rest, in_keeping])


def _shortlist(mixture: Mixture, scores: Scores, advance: Advance) -> Mixture:
    """Of the components over several fits, which are slow, keep those that get weight and are worth their cost."""
    genes, multiplicity = _sketch(scores)
    log_density, kinds = mixture.log_density(scores.of_genes(genes), advance), len(mixture.errors)
    patterns = np.array([component.pattern for component in mixture.components])

    def fitted(allowed: Bools) -> tuple[Bools, float]:
        columns, used = np.append(np.ones(kinds, bool), allowed), allowed.copy()
        weights = mixing_weights(log_density[:, columns], multiplicity, _NULL_WEIGHT)
        used[allowed] = weights.values[kinds:] > 0
        return used, weights.objective

    used, objective = fitted(np.ones(len(patterns), bool))
    picked = np.array([pattern.cost > 0 for pattern in patterns])
    allowed = used | ~picked
    for pattern in dict.fromkeys(patterns[used & picked]):
        without = allowed & (patterns != pattern)
        if (trial := fitted(without))[1] > objective - pattern.cost:
            allowed, (used, objective) = without, trial
    return mixture.only(used | np.array([len(pattern.members) == 1 for pattern in patterns]))


def _sketch(scores: Scores) -> tuple[Indices, Floats]:
    """Return the most extreme genes and an even sample of the rest, with the number that each stands for."""
    order = np.argsort(np.abs(scores.z).max(1))
    if (stride := (len(order) - _SKETCH_TAIL) / _SKETCH_BULK) <= 1:
        return order, np.ones(len(order))
    bulk = order[((np.arange(_SKETCH_BULK) + 0.5) * stride).astype(int)]
    return np.append(bulk, order[-_SKETCH_TAIL:]), np.repeat([stride, 1.0], [_SKETCH_BULK, _SKETCH_TAIL])
