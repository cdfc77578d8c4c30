"""Add a known signal to real counts by binomial thinning."""

from numbers import Real

import numpy as np
from scipy import sparse

from ..._messages import InputError
from .._options import Options
from .._prepare._study import Study
from .._types import Floats, Matrix


def thin(counts: Matrix, x: Floats, effects: Floats, rng: np.random.Generator) -> Matrix:
    """Drop reads at random so that each gene's log2 mean gains `effects` for each unit of `x`.

    A thinned Poisson count is still Poisson, so the data keep their own noise and hidden factors. Fractional counts
    are rounded. Sparse counts stay sparse.
    """
    stored = counts.data if sparse.issparse(counts) else counts
    if not (stored.min(initial=0) >= 0 and float(stored.max(initial=0)) < 2**62):
        raise InputError("Only counts from 0 to 2⁶² can be thinned. Leave out the genes that have other values.")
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


def leading_factor(counts: Matrix, design: Floats) -> Floats:
    """Return the strongest factor of the log counts that `design` leaves, signed so that the first sample is high."""
    study = Study.of(counts, design, np.ones(design.shape[1]), "counts", Options.paper(normalize=True))
    factor = study.rotation.spectrum(study.gene_scale, 1)[1][:, 0]
    return np.copysign(1, factor[0]) * factor / factor.std()


def confounded_score(factor: Floats, confounding: float, rng: np.random.Generator) -> Floats:
    """Draw a score for each sample that has this correlation with a standardised `factor`."""
    return confounding * factor + np.sqrt(1 - confounding**2) * rng.normal(size=len(factor))


def check_signal(share: float, effect_sd: float) -> None:
    for name, value, most in (("share", share, 1), ("effect_sd", effect_sd, 10)):
        if not isinstance(value, Real) or not 0 <= value <= most:
            raise InputError(f"`{name}` must be a number from 0 to {most}; got {value!r}.")
