"""The first step: hidden factors, their loadings and the noise, from the residuals alone."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Self

import numpy as np

from ..._messages import InputError, arg
from .._constants import LEAST_LEVEL, LEAST_NOISE
from .._prepare._components import Components
from .._prepare._moderate import Errors, Variances
from .._prepare._rotate import FEW_SAMPLES, Contrast
from .._prepare._study import Study
from .._types import Floats, Rank
from ._plugins import heteroscedastic_directions, run_plugin
from ._rank import Evidence, count_all, count_strong, most_factors, noise_edge, parallel_analysis

_MAX_TRUNCATED = 30  # eigenvalues sought where there are too many samples to find them all
_MAX_LOADINGS = 20_000_000


@dataclass(frozen=True, kw_only=True)
class FactorModel:
    """Factors in the residual space, each of variance 1, with their loadings."""

    directions: Floats
    """Orthonormal columns over the weighted samples. The factors are √m times these."""
    alpha: Floats
    variances: Variances
    components: Components | None = None
    """With blocks, the two variances that take their place."""
    evidence: Evidence = field(default_factory=Evidence)
    n_weak: int = 0
    """How many of the last factors are weak ones, which are reported only as far as they bear on a contrast."""

    @classmethod
    def along(cls, study: Study, directions: Floats, evidence: Evidence | None = None) -> Self:
        """Regress the residuals on orthonormal `directions`."""
        rotation = study.rotation
        m, q = rotation.df, directions.shape[1]
        alpha = rotation.project(directions) / math.sqrt(m)
        left = rotation.sum_squares - m * np.einsum("ij,ij->i", alpha, alpha)
        return cls(
            directions=directions,
            alpha=alpha,
            variances=study.variances(left / (m - q), m - q),
            components=study.components(left, directions),
            evidence=evidence or Evidence(),
        )

    @classmethod
    def empty(cls, study: Study, evidence: Evidence | None = None) -> Self:
        return cls.along(study, np.empty((len(study.rotation.design), 0)), evidence)

    @property
    def rank(self) -> int:
        return self.alpha.shape[1]

    @cached_property
    def upright(self) -> tuple[Floats, Floats]:
        """The signs that skew each factor's loadings upwards, and those loadings, which all contrasts then share."""
        sign = np.where(np.einsum("ij,ij,ij->j", self.alpha, self.alpha, self.alpha) < 0, -1.0, 1.0)
        return sign, self.alpha * sign

    def errors(self, contrast: Contrast) -> Errors:
        """Return the standard errors that the factors leave."""
        return (self.components or self.variances).errors(contrast)

    def rotated(self, basis: Floats) -> Self:
        """Keep the combinations of factors in the orthonormal columns of `basis`."""
        return replace(self, directions=self.directions @ basis, alpha=self.alpha @ basis, n_weak=0)


def factor_model(study: Study, n_factors: Rank, rng: np.random.Generator, *, weak: bool = False) -> FactorModel:
    """Run the factor analysis that the options name. With `weak`, an automatic choice takes the weak factors too."""
    rotation, analysis = study.rotation, study.options.factor_analysis
    m = rotation.df
    if analysis == "scaled_pca" and by_edge(study, n_factors):
        evidence, vectors = _scaled_spectrum(study)
        strong = count_strong(evidence.eigenvalues, m, rotation.n_genes)
        if weak:
            return _with_weak_factors(study, evidence, vectors, strong)
        return FactorModel.along(study, vectors[:, :strong], evidence)

    q, evidence = choose_rank(study, n_factors, rng)
    if q == 0:
        return FactorModel.empty(study, evidence)
    if callable(analysis):
        directions, alpha, raw = run_plugin(analysis, rotation, q)
        return replace(
            FactorModel.along(study, directions, evidence), alpha=alpha, variances=study.variances(raw, m - q)
        )

    scale = np.ones(rotation.n_genes) if analysis == "pca" else study.gene_scale
    values, vectors = _relative_spectrum(study, scale, max(q, _spectrum_size(study, fixed=True)))
    if values[q - 1] < 1e-10:
        raise InputError(
            f"{arg('n_factors')} is {q}, but the residuals have rank {(values >= 1e-10).sum()}. Ask for fewer."
        )
    if not len(evidence.eigenvalues):  # the edge describes only residuals of equal scale
        edge = math.nan if analysis == "pca" else noise_edge(m, rotation.n_genes)
        evidence = Evidence(values, np.full(len(values), edge))
    directions = heteroscedastic_directions(rotation, q, scale) if analysis == "ml" else vectors[:, :q]
    return FactorModel.along(study, directions, evidence)


def by_edge(study: Study, n_factors: Rank) -> bool:
    """Say whether the noise edge decides the number of factors. It also serves where shuffling would need n by n."""
    many = len(study.rotation.design) > FEW_SAMPLES
    return isinstance(n_factors, str) and n_factors == "auto" and (study.options.rank_rule == "edge" or many)


def strong_factors(study: Study, n_factors: Rank, model: FactorModel) -> Floats:
    """Return how far each strong factor of `model`, which was made with `n_factors`, counts as one.

    Where the edge chose them, that rises from 0 there to 1 at twice its distance from the mean eigenvalue, so that
    nothing jumps as a factor appears.
    """
    count = model.rank - model.n_weak
    if not by_edge(study, n_factors):
        return np.ones(count)
    values, edge = (each[:count] for each in model.evidence)
    return np.minimum((values - edge) / (edge - 1), 1)


def leaves_out_factors(study: Study, n_factors: Rank, model: FactorModel) -> bool:
    """Say whether the residuals have more strong factors than `model`, which was made with `n_factors`, has taken."""
    if by_edge(study, n_factors):
        return False
    return model.rank < count_strong(_scaled_spectrum(study)[0].eigenvalues, study.rotation.df, study.rotation.n_genes)


def choose_rank(study: Study, n_factors: Rank, rng: np.random.Generator) -> tuple[int, Evidence]:
    """Check a number of factors, or choose one."""
    rotation = study.rotation
    m, p = rotation.df, rotation.n_genes
    if by_edge(study, n_factors):
        evidence = _scaled_spectrum(study)[0]
        return count_strong(evidence.eigenvalues, m, p), evidence
    if isinstance(check_rank(n_factors), str):
        return parallel_analysis(rotation, rng)
    q = int(n_factors)
    if q >= m:
        n, k = rotation.design.shape
        raise InputError(
            f"Too many factors: {arg('n_factors')} is {q}, but {n} samples and {k} design columns allow {m - 1}."
        )
    if 2 * q > p:
        raise InputError(f"At least {2 * q} genes are needed for {q} factors, and only {p} can be tested.")
    return q, Evidence()


def check_rank(n_factors: Rank) -> Rank:
    whole = isinstance(n_factors, Integral) and not isinstance(n_factors, bool) and int(n_factors) >= 0
    if not (whole or (isinstance(n_factors, str) and n_factors == "auto")):
        raise InputError(f"{arg('n_factors')} must be 'auto' or a whole number from 0 up; got {n_factors!r}.")
    return n_factors


def _spectrum_size(study: Study, *, fixed: bool) -> int:
    """Return how many eigenvalues are worth finding: all where that is free."""
    rotation = study.rotation
    if len(rotation.design) <= FEW_SAMPLES:
        return min(rotation.df, rotation.n_genes)
    return 1 if fixed else min(_MAX_TRUNCATED, rotation.df, rotation.n_genes)


def _relative_spectrum(study: Study, scale: Floats, count: int) -> tuple[Floats, Floats]:
    rotation = study.rotation
    values, vectors = rotation.spectrum(scale, count)
    return values * rotation.df / (rotation.sum_squares @ scale**-2), vectors


def _scaled_spectrum(study: Study) -> tuple[Evidence, Floats]:
    values, vectors = _relative_spectrum(study, study.gene_scale, _spectrum_size(study, fixed=False))
    return Evidence(values, np.full(len(values), noise_edge(study.rotation.df, study.rotation.n_genes))), vectors


def _with_weak_factors(study: Study, evidence: Evidence, vectors: Floats, strong: int) -> FactorModel:
    """Take every direction that is not noise, and pool the variance over all m.

    Real expression has a long tail of weak factors, and a gene that is noisy loads heavily on them all. So each
    gene's residuals are taken as one draw from N(0, σ²Σ), with Σ shared by all genes. Whitened by Σ, every
    direction then informs σ², and the factors cost no degrees of freedom but the one along which a contrast adjusts.
    """
    rotation, eigenvalues = study.rotation, evidence.eigenvalues
    m, p = rotation.df, rotation.n_genes
    scores = rotation.project(vectors[:, :strong])
    # Genes differ in their share of noise, so the edge is that of fewer, equal genes.
    noise = (rotation.sum_squares - np.einsum("ij,ij->i", scores, scores)) / study.gene_scale**2
    most = min(most_factors(m, p), max(_MAX_LOADINGS // p, strong))
    q = count_all(eigenvalues[:most], m, max(noise.sum() ** 2 / max(noise @ noise, 1e-300), 1), strong)
    if q == 0:
        return FactorModel.empty(study, evidence)
    scores = np.hstack([scores, rotation.project(vectors[:, strong:q])])

    typical = max(float(m - eigenvalues[:strong].sum()) / (m - strong), 1e-12)
    quietest = max(float(m - eigenvalues[:q].sum()) / (m - q), LEAST_NOISE * typical)
    squares = scores**2
    whitened = squares @ (1 / eigenvalues[:q]) + np.maximum(rotation.sum_squares - squares.sum(1), 0) / quietest
    # The noise along a contrast lies between the quietest directions' and the harmonic mean of all.
    harmonic = m / ((1 / eigenvalues[:q]).sum() + (m - q) / quietest)
    level = max(math.sqrt(quietest * harmonic), LEAST_LEVEL * typical)
    variances = study.variances(whitened * level / m, m)

    def damp(columns: Floats) -> Floats:
        """Multiply by the square root of `level` over Σ."""
        change = (eigenvalues[:q] ** -0.5 - quietest**-0.5)[:, None] * (vectors[:, :q].T @ columns)
        return math.sqrt(level) * (columns / math.sqrt(quietest) + vectors[:, :q] @ change)

    return FactorModel(
        directions=vectors[:, :q],
        alpha=scores / math.sqrt(m),
        variances=variances._replace(df=variances.df - 1),
        components=study.components(whitened * level, damp=damp),
        evidence=evidence,
        n_weak=q - strong,
    )
