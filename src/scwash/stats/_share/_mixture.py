"""The prior: a mixture over patterns, scales and error correlations, and how it is fitted."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from .._options import Options
from .._results import Prior
from .._types import Bools, Floats, Indices
from ._errors import Likelihood, Scores
from ._gaussian import Projection
from ._patterns import Pattern
from ._weights import Weights, mixing_weights

NO_EFFECT = Pattern(np.empty(0, np.intp), np.empty((0, 0)))
_SKETCH_TAIL, _SKETCH_BULK = 1000, 1000
_BLOCK_ELEMENTS = 400_000
_MAX_SCALES = 40

Advance: TypeAlias = Callable[[float], object]
"""Is told what share of a pass over the genes has just been done."""


class Component(NamedTuple):
    """One part of the mixture."""

    errors: int
    """Which of the error correlations it has."""
    pattern: Pattern
    scale: float


@dataclass(frozen=True)
class Mixture:
    """Components, of which the first has no effect and typical errors. Those of one pattern are neighbours."""

    components: Sequence[Component]
    correlations: Sequence[Floats]

    @classmethod
    def of(
        cls, scores: Scores, patterns: Sequence[Pattern], correlations: Sequence[Floats], grid: Floats | None
    ) -> Self:
        nulls = [Component(errors, NO_EFFECT, 0.0) for errors in range(len(correlations))]
        grids = _grids(scores, patterns) if grid is None else [grid] * len(patterns)
        effects = [Component(0, each, scale) for each, own in zip(patterns, grids, strict=True) for scale in own]
        return cls([*nulls, *effects], correlations)

    def only(self, kept: Bools) -> Self:
        return replace(self, components=[each for each, keep in zip(self.components, kept, strict=True) if keep])

    def projections(self, scores: Scores) -> Iterator[tuple[Projection, list[int]]]:
        """Yield each pattern's view of some genes, with the places of its components."""
        likelihoods = {
            errors: Likelihood.of(scores, self.correlations[errors]) for errors in {c.errors for c in self.components}
        }
        for (errors, pattern), places in groupby(range(len(self.components)), lambda k: self.components[k][:2]):
            yield Projection.of(likelihoods[errors], pattern), list(places)

    def log_density(self, scores: Scores, advance: Advance) -> Floats:
        """Return genes by components, up to a constant for each gene."""
        result = np.empty((len(self.components), len(scores.z)))
        for genes in blocks(scores, advance):
            for projection, places in self.projections(scores.of_genes(genes)):
                for k in places:
                    scale = self.components[k].scale
                    gain = projection.log_bayes_factor(scale) if scale else 0
                    result[k, genes] = projection.likelihood.at_zero + gain
        return result.T

    def rates(self) -> Floats:
        """Return the chance that each fit responds, components by fits."""
        rates = np.zeros((len(self.components), len(self.correlations[0])))
        for row, component in zip(rates, self.components, strict=True):
            row[component.pattern.members] = component.pattern.rate
        return rates

    def patterns(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return each pattern's signed rates and its total weight, largest first."""
        totals: dict[Pattern, float] = {}
        for component, weight in zip(self.components, weights, strict=True):
            if component.scale:
                totals[component.pattern] = totals.get(component.pattern, 0) + weight
        order = sorted(totals, key=lambda pattern: -totals[pattern])
        rates = np.zeros((len(order), len(self.correlations[0])))
        for row, pattern in zip(rates, order, strict=True):
            row[pattern.members] = np.where(pattern.covariance[0] < 0, -pattern.rate, pattern.rate)
        return rates, np.array([totals[pattern] for pattern in order])

    def margins(self, weights: Floats, scores: Scores) -> tuple[Prior, ...]:
        """Return the prior of each fit's effects, taken alone."""
        shares = weights[:, None] * self.rates()
        sds = np.zeros(shares.shape)
        for row, (_, pattern, scale) in zip(sds, self.components, strict=True):
            row[pattern.members] = scale * np.sqrt(np.diag(pattern.covariance))
        priors = []
        for share, sd, floor in zip(shares.T, sds.T, _floors(scores), strict=True):
            scales, which = np.unique(np.append(0, sd), return_inverse=True)
            merged = np.bincount(which, np.append(max(1 - share.sum(), 0), share)).astype(float)
            priors.append(Prior(family="normal", scales=scales, weights=merged, df=math.inf, unresolved=floor / 2))
        return tuple(priors)


def fit_mixture(mixture: Mixture, scores: Scores, advance: Advance) -> tuple[Mixture, Weights, Floats]:
    """Return the components that get any weight, those weights, and the genes' log densities under them."""
    mixture = _shortlist(mixture, scores, advance)
    log_density = mixture.log_density(scores, advance)
    weights = mixing_weights(log_density, np.ones(len(log_density)), Options().null_weight)
    used = weights.values > 0
    return mixture.only(used), weights._replace(values=weights.values[used]), log_density[:, used]


def _shortlist(mixture: Mixture, scores: Scores, advance: Advance) -> Mixture:
    """Of the components over several fits, which are slow, keep those that earn a place in a sketch of the genes."""
    genes, multiplicity = _sketch(scores)
    log_density = mixture.log_density(scores.of_genes(genes), advance)
    patterns = np.array([component.pattern for component in mixture.components])

    def fitted(allowed: Bools) -> tuple[Bools, float]:
        weights, used = mixing_weights(log_density[:, allowed], multiplicity, Options().null_weight), allowed.copy()
        used[allowed] = weights.values > 0
        return used, weights.objective

    used, objective = fitted(np.ones(len(patterns), bool))
    picked = np.array([pattern.cost > 0 for pattern in patterns])
    allowed = used | ~picked
    for pattern in dict.fromkeys(patterns[used & picked]):
        without = allowed & (patterns != pattern)
        if (trial := fitted(without))[1] > objective - pattern.cost:
            allowed, (used, objective) = without, trial
    return mixture.only(used | (np.count_nonzero(mixture.rates(), axis=1) <= 1))


def blocks(scores: Scores, advance: Advance) -> Iterator[Indices]:
    """Pass over the genes in runs whose fits-by-fits matrices stay small."""
    genes, fits = scores.z.shape
    for run in np.array_split(np.arange(genes), min(math.ceil(genes * fits**2 / _BLOCK_ELEMENTS), genes)):
        yield run
        advance(len(run) / genes)


def _sketch(scores: Scores) -> tuple[Indices, Floats]:
    """Return the most extreme genes and an even sample of the rest, with the number that each stands for."""
    order = np.argsort(np.abs(scores.z).max(1))
    if len(order) <= _SKETCH_TAIL + _SKETCH_BULK:
        return order, np.ones(len(order))
    stride = (len(order) - _SKETCH_TAIL) / _SKETCH_BULK
    bulk = order[((np.arange(_SKETCH_BULK) + 0.5) * stride).astype(int)]
    return np.append(bulk, order[-_SKETCH_TAIL:]), np.repeat([stride, 1.0], [_SKETCH_BULK, _SKETCH_TAIL])


def _floors(scores: Scores) -> Floats:
    """Return each fit's resolution. As in a separate fit, narrower components would mostly fit flaws in the null."""
    columns = zip(scores.inverse_se.T, scores.tested.T, strict=True)
    return Options().resolution / np.array([np.quantile(inverse[tested], 0.75) for inverse, tested in columns])


def _grids(scores: Scores, patterns: Sequence[Pattern]) -> list[Floats]:
    """Double each pattern's scale from its members' typical resolution to beyond their largest estimate."""
    floors = _floors(scores)
    steps, tops = 2 * np.log2(floors / floors.min()), np.abs(scores.estimate).max(0)
    grids = []
    for pattern in patterns:
        first = round(np.median(steps[pattern.members]))
        grid = floors.min() * 2 ** (first / 2 + np.arange(_MAX_SCALES))
        grids.append(grid[: 1 + np.searchsorted(grid, tops[pattern.members].max())])
    return grids
