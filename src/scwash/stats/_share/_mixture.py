"""The prior: a mixture over patterns, scales and kinds of error."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, groupby
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from .._options import Options
from .._results import Prior
from .._types import Bools, Floats, Indices
from ._errors import Errors, Likelihood, Scores
from ._gaussian import Projection
from ._patterns import Pattern

_BLOCK_ELEMENTS = 400_000
_MAX_SCALES = 40
NEGLIGIBLE = 1e-5
"""A component with less of a gene's posterior than this is left out of that gene's effects."""

Advance: TypeAlias = Callable[[float], object]
"""Is told what share of a pass over the genes has just been done."""


class Component(NamedTuple):
    """A pattern at one scale."""

    pattern: Pattern
    scale: float


@dataclass(frozen=True)
class Mixture:
    """No effect, with each kind of error; then the components, with the first kind. Weights come in that order."""

    errors: Sequence[Errors]
    components: Sequence[Component]
    """Those of one pattern are neighbours."""

    @classmethod
    def of(cls, errors: Sequence[Errors], patterns: Sequence[Pattern], grids: Sequence[Floats]) -> Self:
        pairs = zip(patterns, grids, strict=True)
        return cls(errors, [Component(pattern, scale) for pattern, grid in pairs for scale in grid])

    def only(self, kept: Bools) -> Self:
        """Keep some of the components."""
        return replace(self, components=list(compress(self.components, kept)))

    def replacing(self, old: Pattern, new: Pattern) -> Self:
        """Put one pattern in the place of another, at the same scales."""
        return replace(self, components=[Component(new if p is old else p, scale) for p, scale in self.components])

    def projections(self, scores: Scores) -> Iterator[tuple[Projection, list[int]]]:
        """Yield each pattern's view of some genes, with the places of its components."""
        likelihood = Likelihood.of(scores, self.errors[0].correlation)
        for pattern, places in groupby(range(len(self.components)), lambda k: self.components[k].pattern):
            yield Projection.of(likelihood, pattern), list(places)

    def log_density(self, scores: Scores, advance: Advance) -> Floats:
        """Return genes by weights, up to a constant for each gene."""
        parts = []
        for block in (scores.of_genes(genes) for genes in blocks(scores, advance)):
            nulls = [errors.log_density(block) for errors in self.errors]
            effects = [
                nulls[0] + projection.log_bayes_factor(self.components[k].scale)
                for projection, places in self.projections(block)
                for k in places
            ]
            parts.append(np.array(nulls + effects))
        return np.hstack(parts).T

    def rates(self) -> Floats:
        """Return the chance that each fit responds, components by fits."""
        rates = np.zeros((len(self.components), len(self.errors[0].correlation)))
        for row, (pattern, _) in zip(rates, self.components, strict=True):
            row[pattern.members] = pattern.rates
        return rates

    def patterns(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return each pattern's signed rates and its total weight, largest first."""
        totals: dict[Pattern, float] = {}
        for (pattern, _), weight in zip(self.components, weights[len(self.errors) :], strict=True):
            totals[pattern] = totals.get(pattern, 0) + weight
        order = sorted(totals, key=lambda pattern: -totals[pattern])
        rates = np.zeros((len(order), len(self.errors[0].correlation)))
        for row, pattern in zip(rates, order, strict=True):
            row[pattern.members] = np.where(pattern.covariance[0] < 0, -pattern.rates, pattern.rates)
        return rates, np.array([totals[pattern] for pattern in order])

    def margins(self, weights: Floats, scores: Scores) -> tuple[Prior, ...]:
        """Return the prior of each fit's effects, taken alone."""
        shares = weights[len(self.errors) :, None] * self.rates()
        sds = np.zeros(shares.shape)
        for row, (pattern, scale) in zip(sds, self.components, strict=True):
            row[pattern.members] = scale * np.sqrt(np.diag(pattern.covariance))
        priors = []
        for share, sd, floor in zip(shares.T, sds.T, resolutions(scores), strict=True):
            scales, which = np.unique(np.append(0, sd), return_inverse=True)
            merged = np.bincount(which, np.append(max(1 - share.sum(), 0), share)).astype(float)
            priors.append(Prior(family="normal", scales=scales, weights=merged, df=math.inf, unresolved=floor / 2))
        return tuple(priors)


def blocks(scores: Scores, advance: Advance) -> Iterator[Indices]:
    """Pass over the genes in runs whose fits-by-fits matrices stay small."""
    genes, fits = scores.z.shape
    for run in np.array_split(np.arange(genes), min(math.ceil(genes * fits**2 / _BLOCK_ELEMENTS), genes)):
        yield run
        advance(len(run) / genes)


def resolutions(scores: Scores) -> Floats:
    """Return each fit's resolution. As in a separate fit, narrower components would mostly fit flaws in the null."""
    columns = zip(scores.inverse_se.T, scores.tested.T, strict=True)
    return Options().resolution / np.array([np.quantile(inverse[tested], 0.75) for inverse, tested in columns])


def default_grids(scores: Scores, patterns: Sequence[Pattern]) -> list[Floats]:
    """Double each pattern's scale from its members' finest resolution to beyond their largest estimate.

    From a coarser start, the small effects that only the most precise fit can see would have to be in that fit alone.
    """
    floors = resolutions(scores)
    steps, tops = 2 * np.log2(floors / floors.min()), np.abs(scores.estimate).max(0)
    grids: list[Floats] = []
    for pattern in patterns:
        first = round(steps[pattern.members].min())
        grid = floors.min() * 2 ** (first / 2 + np.arange(_MAX_SCALES))
        grids.append(grid[: 1 + np.searchsorted(grid, tops[pattern.members].max())])
    return grids
