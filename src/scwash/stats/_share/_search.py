"""Fit the mixture: choose its errors and components on a sketch of the genes, then weigh them on all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._options import Options
from .._types import Bools, Floats
from ._errors import Errors, Scores
from ._mixture import Advance, Mixture
from ._weights import Weights, mixing_weights

_NULL_WEIGHT = Options().null_weight
_SKETCH_TAIL, _SKETCH_BULK = 1000, 1000


def fit_mixture(
    candidates: Mixture, rivals: Sequence[Sequence[Errors]], scores: Scores, advance: Advance
) -> tuple[Mixture, Weights, Floats]:
    """Return the mixture with the components that get any weight, the weights, and the genes' log densities.

    The `rivals` may take the place of the candidates' errors. They are more correlated, so need no further components.
    """
    sketch = _Sketch.of(scores)
    mixture = sketch.shortlist(candidates, advance)
    if rivals:
        mixture = max([mixture, *(replace(mixture, errors=errors) for errors in rivals)], key=sketch.objective)
    log_density = mixture.log_density(scores, advance)
    weights = mixing_weights(log_density, np.ones(len(log_density)), _NULL_WEIGHT)
    kinds = len(mixture.errors)
    kept = (weights.values > 0) | (np.arange(len(weights.values)) < kinds)
    return mixture.only(kept[kinds:]), weights._replace(values=weights.values[kept]), log_density[:, kept]


@dataclass(frozen=True)
class _Sketch:
    """The most extreme genes and an even sample of the rest, with the number that each stands for."""

    scores: Scores
    multiplicity: Floats

    @classmethod
    def of(cls, scores: Scores) -> Self:
        order = np.argsort(np.abs(scores.z).max(1))
        if (stride := (len(order) - _SKETCH_TAIL) / _SKETCH_BULK) <= 1:
            return cls(scores, np.ones(len(order)))
        bulk = order[((np.arange(_SKETCH_BULK) + 0.5) * stride).astype(int)]
        genes = np.append(bulk, order[-_SKETCH_TAIL:])
        return cls(scores.of_genes(genes), np.repeat([stride, 1.0], [_SKETCH_BULK, _SKETCH_TAIL]))

    def objective(self, mixture: Mixture) -> float:
        log_density = mixture.log_density(self.scores, lambda _: None)
        return mixing_weights(log_density, self.multiplicity, _NULL_WEIGHT).objective

    def shortlist(self, mixture: Mixture, advance: Advance) -> Mixture:
        """Of the components over several fits, which are slow, keep those that get weight and are worth their cost."""
        log_density, kinds = mixture.log_density(self.scores, advance), len(mixture.errors)
        patterns = np.array([component.pattern for component in mixture.components])

        def fitted(allowed: Bools) -> tuple[Bools, float]:
            columns, used = np.append(np.ones(kinds, bool), allowed), allowed.copy()
            weights = mixing_weights(log_density[:, columns], self.multiplicity, _NULL_WEIGHT)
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
