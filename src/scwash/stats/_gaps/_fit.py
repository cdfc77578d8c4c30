"""Prepare a study with gaps, and find its factors. Both take the usual steps, inside passes of the EM algorithm."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._memory import require_memory
from ..._messages import InputError
from .._constants import LEAST_NOISE, SCREEN_DF
from .._factors._model import FactorModel, by_edge, factor_model
from .._options import Options
from .._prepare._blocks import Blocks
from .._prepare._expression import dense, log_intensities
from .._prepare._rotate import Rotation
from .._prepare._screen import suspects
from .._prepare._study import Study, checked_matrix, has_gaps
from .._prepare._weights import sample_weights
from .._shrink._noise import Noise
from .._types import Floats, Matrix, Rank, Values
from ._study import GappedStudy

_COPIES = 25
"""Of the matrix, at the peak of a fit with a few factors. Many factors and many gaps together take about twice that."""
_FACTOR_PASSES = 2
"""The first pass already finds the factors' directions, and the samples' weights take one more. A fixed number keeps
the results smooth in the data."""
_BLOCK_PASSES = 6
"""Each leaves of the error in the blocks' ratio about the share of values that is missing."""


def study_of(
    y: Matrix,
    design: ArrayLike,
    contrasts: ArrayLike,
    values: Values,
    options: Options,
    given_sizes: ArrayLike | None,
    blocks: ArrayLike | None,
) -> Study:
    """Do as :meth:`Study.of`, for a matrix that may have gaps."""
    if not has_gaps(y, values):
        return Study.of(y, design, contrasts, values, options, given_sizes, blocks)
    n, p = np.shape(y)
    require_memory(_COPIES * 8 * n * (n + p), f"A fit with missing values of {n:,} samples by {p:,} genes")
    y, sizes = dense(y).astype(float), None
    if values == "intensities":
        y, sizes, options = log_intensities(y, given_sizes, options)
    missing = np.isnan(y)
    for axis, what in enumerate(("Column", "Row")):
        if len(empty := np.flatnonzero(missing.all(axis))):
            raise InputError(f"{what} {empty[0]} has no values. Leave out the {len(empty)} that have none.")
    y = dense(checked_matrix(np.where(missing, np.nanmean(y, axis=0), y), "log"))
    whole = Study.unscreened(y, design, contrasts, "log", options, given_sizes if sizes is None else None)
    study = GappedStudy.around(whole if sizes is None else replace(whole, size_factors=sizes), y, missing)
    if not study.kept.any():
        raise InputError("No gene has more values than the design has columns, so noise cannot be estimated.")

    plain = _blocked(study, blocks)
    study = replace(study, ordinary=tuple(_ordinary_test(plain)))
    if options.robust and study.rotation.df >= SCREEN_DF:
        study = study._tamed("log")
        rotation = study.rotation
        study = study.completed(values=rotation.design @ rotation.removed + rotation.rest)
    filled = Rotation.of(study.completion.values, study.rotation.design)
    study = _blocked(replace(study, suspects=suspects(filled, study.contrasts)), blocks)
    return _weighted(study) if options.sample_weights else study


def with_factors(
    study: Study, n_factors: Rank, rng: np.random.Generator, passes: int = _FACTOR_PASSES
) -> tuple[Study, FactorModel]:
    """Return the factor model, and the study as completed under it."""
    model = factor_model(study, n_factors, rng, weak=True)
    if isinstance(study, GappedStudy):
        n_factors = n_factors if by_edge(study, n_factors) else model.rank
        for _ in range(passes * bool(model.rank)):
            study = study.completed(_damped(study, model))
            model = factor_model(study, n_factors, rng, weak=True)
    return study, model


def _damped(study: GappedStudy, model: FactorModel) -> Floats:
    """Return B such that I − BBᵀ is the precision of the residuals, relative to that of their quietest directions."""
    gram, directions = study.rotation.residual_gram(study.gene_scale), model.directions
    strengths = (directions * (gram @ directions)).sum(0)
    quietest = max(
        (np.trace(gram) - strengths.sum()) / (study.rotation.df - model.rank), LEAST_NOISE * strengths.mean()
    )
    return directions * np.sqrt(1 - quietest / np.maximum(strengths, quietest))


def _ordinary_test(study: GappedStudy) -> list[tuple[Floats, float]]:
    """Return each contrast's t statistics, restated for the degrees of freedom of a gene with no gaps."""
    tests = []
    for contrast in study.contrasts:
        se, df, own_df = study.own_errors(study.plain_variances.errors(contrast), contrast)
        stat = contrast.estimate / se
        tests.append((np.where(study.testable(contrast), stat / Noise(df).widening(stat, own_df), np.nan), df))
    return tests


def _blocked(study: GappedStudy, labels: ArrayLike | None) -> GappedStudy:
    """Find the blocks' typical ratio from the sums of squares that are expected under the last one."""
    design = study.rotation.design
    if labels is None or (blocks := Blocks.of(labels, study.rotation, study.contrast_weights)) is None:
        return study
    between, outside = Blocks(blocks.codes).between(study.rotation), study.rotation.outside(np.eye(len(design)))
    for _ in range(_BLOCK_PASSES):
        completion, noise = study.completion, study.rotation.noise
        rotation = Rotation.of(completion.values, design)
        squares = (rotation.project(between.directions) ** 2).sum(1)
        squares += noise * completion.variances(between.directions).sum(1)
        totals = rotation.sum_squares + noise * completion.traces(outside)
        blocks = blocks.with_ratio(squares, totals, between, rotation.df)
        study = study.with_blocks(blocks).completed()
    return study


def _weighted(study: GappedStudy) -> GappedStudy:
    """Weigh the samples once the factors have completed them. Without those, a sample's gaps would pass for noise."""
    usual = replace(study, options=replace(study.options, factor_analysis="scaled_pca", rank_rule="edge"))
    factored = with_factors(usual, "auto", np.random.default_rng(0), passes=1)[0]
    assert isinstance(factored, GappedStudy)
    rotation, scale = factored.rotation, factored.gene_scale
    constant = rotation.whitened(np.ones((len(rotation.design), 1)))
    weights = sample_weights(rotation, scale, constant, rotation.unseen(scale))
    plain = replace(study, rotation=study.rotation.weighted(weights)).completed()
    if factored.unfactored is None:
        return plain
    return replace(plain, rotation=rotation.weighted(weights), unfactored=plain)
