"""Fit the mixture: choose its components on a sketch of the genes, then weigh them on all."""

import numpy as np

from .._options import Options
from .._types import Bools, Floats, Indices
from ._errors import Scores
from ._mixture import Advance, Mixture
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
    return mixture.only(kept[kinds:]), weights._replace(values=weights.values[kept]), log_density[:, kept]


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
