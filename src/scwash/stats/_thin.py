"""Add a known signal to real counts by binomial thinning."""

import numpy as np
from scipy import sparse

from ._types import Floats, Matrix


def thin(counts: Matrix, x: Floats, effects: Floats, rng: np.random.Generator) -> Matrix:
    """Drop reads at random so that each gene's log2 mean gains `effects` for each unit of `x`.

    A thinned Poisson count is still Poisson, so the data keep their own noise and hidden factors. Fractional counts
    are rounded. Sparse counts stay sparse.
    """
    ceiling = np.maximum(effects * x.min(), effects * x.max())
    if not sparse.issparse(counts):
        return rng.binomial(np.rint(counts).astype(np.int64), 2 ** (np.outer(x, effects) - ceiling))
    entries = sparse.coo_array(counts)
    kept = rng.binomial(
        np.rint(entries.data).astype(np.int64), 2 ** (x[entries.row] * effects[entries.col] - ceiling[entries.col])
    )
    thinned = sparse.csr_matrix((kept, (entries.row, entries.col)), counts.shape)
    thinned.eliminate_zeros()
    return thinned


def draw_effects(n_genes: int, share: float, sd: float, rng: np.random.Generator) -> Floats:
    """Give this `share` of the genes a normal effect, and the rest none."""
    effects = np.zeros(n_genes)
    changed = rng.choice(n_genes, round(share * n_genes), replace=False)
    effects[changed] = rng.normal(0, sd, len(changed))
    return effects


def confounded_order(factor: Floats, pull: float, rng: np.random.Generator) -> Floats:
    """Rank the samples by a score that has correlation `pull` with `factor`."""
    score = pull * factor / (factor.std() or 1) + np.sqrt(1 - pull**2) * rng.normal(size=len(factor))
    return np.argsort(np.argsort(score))
