"""Each effect's whole posterior, rebuilt from a finished fit for questions that its summaries cannot answer."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from .._results import Prior
from .._types import Bools, Floats, Indices
from ._interval import on_prior_scale
from ._posterior import _Batch as Batch
from ._posterior import _batches
from ._priors._base import Pieces


def posteriors(estimate: Floats, se: Floats, wanted: Bools, prior: Prior, xi: float) -> Iterator[Batch]:
    """Yield the posteriors of the `wanted` genes, in the units of the effects. A gene left out is surely zero."""
    genes = np.flatnonzero(wanted)
    r, s, reach = on_prior_scale(estimate[genes], se[genes], prior, xi)
    for batch in _batches(r, s, prior):
        yield batch._replace(genes=genes[batch.genes], pieces=_stretched(batch.pieces, reach[batch.genes]))


def normal_mixture(genes: Indices, null: Floats, mass: Floats, mean: Floats, variance: Floats) -> Batch:
    """Describe posteriors with `null` on zero and the rest on normal pieces. The last three are pieces by genes."""
    sd = np.sqrt(variance)
    with np.errstate(divide="ignore"):
        return Batch(
            genes, null, mass, Pieces(np.log(mass), mean, variance, lambda x, side: ndtr(side * (mean - x) / sd))
        )


def _stretched(pieces: Pieces, by: Floats) -> Pieces:
    return Pieces(pieces.log_mass, pieces.mean * by, pieces.variance * by**2, lambda x, side: pieces.tail(x / by, side))
