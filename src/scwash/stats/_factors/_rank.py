"""How many hidden factors there are."""

import math
from typing import NamedTuple

import numpy as np

from .._constants import GENES_PER_FACTOR, MAX_FACTORS, MOST_GENES
from .._prepare._rotate import Rotation
from .._types import Floats

_PERMUTATIONS, _PERMUTATION_LEVEL = 20, 0.1


class Evidence(NamedTuple):
    """Leading eigenvalues, relative to the mean of all, beside what noise alone would give."""

    eigenvalues: Floats = np.empty(0)
    thresholds: Floats = np.empty(0)


def noise_edge(m: float, p: float) -> float:
    """Return the 95th percentile of the largest eigenvalue of m by p noise, relative to the mean eigenvalue.

    That is the Marchenko–Pastur edge plus one Tracy–Widom unit.
    """
    span = math.sqrt(m) + math.sqrt(p)
    return (span**2 + span * (1 / math.sqrt(m) + 1 / math.sqrt(p)) ** (1 / 3)) / p


def most_factors(m: int, p: int) -> int:
    """Return the most factors that an automatic choice may take."""
    return max(min(m - 1, p // GENES_PER_FACTOR, MAX_FACTORS), 0)


def count_strong(eigenvalues: Floats, m: int, p: int) -> int:
    """Count the eigenvalues that would stand out even if all the variance were noise."""
    return min(int((eigenvalues > noise_edge(m, p)).sum()), most_factors(m - 1, p))


def count_all(eigenvalues: Floats, m: int, p: float, strong: int) -> int:
    """Go on from the `strong` factors while each eigenvalue stands out from those that remain."""
    remaining = m - np.concatenate([[0], np.cumsum(eigenvalues)])
    q, p = strong, min(p, MOST_GENES)
    while q < len(eigenvalues) and eigenvalues[q] > max(remaining[q] / (m - q) * noise_edge(m - q, p), 1e-6):
        q += 1
    return q


def parallel_analysis(rotation: Rotation, rng: np.random.Generator) -> tuple[int, Evidence]:
    """Compare the residuals' spectrum with those of residuals shuffled gene by gene (Buja and Eyuboglu 1992)."""
    m, p = rotation.df, rotation.n_genes

    def spectrum(residuals: Floats) -> Floats:
        values = np.linalg.eigvalsh(rotation.outside(rotation.outside(residuals.T @ residuals).T))[::-1][:m]
        return values * m / max(values.sum(), np.finfo(float).tiny)

    residuals = np.ascontiguousarray(rotation.project(np.eye(len(rotation.design))))
    observed = spectrum(residuals)
    shuffled = np.array([spectrum(rng.permuted(residuals, axis=1, out=residuals)) for _ in range(_PERMUTATIONS)])
    thresholds = np.sort(shuffled, axis=0)[-1 - int(_PERMUTATION_LEVEL * _PERMUTATIONS)]
    count = int(np.logical_and.accumulate(observed > thresholds).sum())
    return min(max(count, 1), most_factors(m, p)), Evidence(observed, thresholds)
