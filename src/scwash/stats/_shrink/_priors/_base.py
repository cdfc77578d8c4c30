"""What the solver and the posterior summaries ask of a family of priors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..._types import Floats, Indices
from .._noise import Noise

_BATCH_ELEMENTS = 30_000  # keeps a batch's temporaries in the processor's cache


class Marginal(NamedTuple):
    """Each component's density of the residual r, with derivatives in r and in u = log ξ.

    All are divided by ``exp(log_scale)``, gene by gene. First derivatives are components by genes; second
    derivatives are already mixed by the components' weights.
    """

    log_scale: Floats
    density: Floats
    d_r: Floats
    d_u: Floats
    d_rr: Floats
    d_ru: Floats
    d_uu: Floats


class Pieces(NamedTuple):
    """The posterior away from the point mass, as a mixture. Arrays are pieces by genes."""

    log_mass: Floats
    """Prior weight times marginal density."""
    mean: Floats
    variance: Floats
    tail: Callable[[Floats, Floats], Floats]
    """From x and a side (−1 or 1) for each gene, each piece's probability on that side of x."""


@dataclass(frozen=True)
class Components(ABC):
    """Prior components of one shape, observed through `noise`. A scale of 0 is the point mass.

    In every method `r` is the effect plus an error, and `s` is the scale of that error, ξ included.
    """

    scales: Floats
    noise: Noise

    signed: ClassVar[bool] = False
    """Whether each width gives two components, one on either side of zero."""

    @abstractmethod
    def density(self, r: Floats, s: Floats) -> tuple[Floats, Floats]:
        """Return the `log_scale` and `density` of :class:`Marginal` alone."""

    @abstractmethod
    def marginal(self, r: Floats, s: Floats, weights: Floats) -> Marginal:
        """Return the marginal densities with their derivatives."""

    @abstractmethod
    def pieces(self, r: Floats, s: Floats, weights: Floats) -> Pieces:
        """Return the posterior under components that all have positive scales and weights."""

    def batches(self, stat: Floats) -> Iterator[tuple[Indices, Self]]:
        """Split genes into batches, each with the components set up for statistics of its size."""
        for genes in split(np.arange(len(stat)), len(self.scales)):
            yield genes, self


def split(genes: Indices, rows: int) -> Iterator[Indices]:
    """Cut `genes` into runs that make arrays of a handy size with this many `rows`."""
    size = max(_BATCH_ELEMENTS // max(rows, 1), 64)
    for start in range(0, len(genes), size):
        yield genes[start : start + size]
