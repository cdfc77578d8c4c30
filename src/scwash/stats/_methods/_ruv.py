"""RUV: remove unwanted variation by means of control genes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._messages import InputError, arg
from .._defaults import default_options
from .._docs import doc
from .._factors._model import FactorModel, choose_rank, factor_model
from .._factors._rank import Evidence
from .._numerics._regression import least_squares
from .._options import Options
from .._prepare._expression import dense
from .._prepare._study import Study, checked_controls, require_genes
from .._results import Fit
from .._shrink._significance import significance
from .._types import Bools, Fdr, Floats, Matrix, Rank, Seed, Values
from ._assemble import assemble
from ._classical import adjusted, conclude, known_factors, standard_errors
from ._warnings import warned


@doc
def ruv(
    y: Matrix,
    design: ArrayLike,
    contrasts: ArrayLike,
    *,
    controls: ArrayLike,
    version: Literal[2, 3, 4] = 3,
    values: Values = "log",
    size_factors: ArrayLike | None = None,
    n_factors: Rank = "auto",
    fdr: Fdr = "ash",
    options: Options | None = None,
    rng: Seed = 0,
) -> tuple[Fit, ...]:
    """Learn the unwanted variation from genes known not to change (Gagnon-Bartsch and Speed; Gerard and Stephens).

    RUV2 takes the factors from the controls. RUV4 takes them from all genes' residuals, and z from the controls.
    RUV3 takes both from the controls, in RUV4's two steps; it leaves the controls untested.

    Parameters
    ----------
    $arrays
    $controls
    version
        Which of the three.
    $n_factors
    $fdr
    $classical
    $rng

    $returns

    $example
    >>> controls = (adata.var["chromosome"] == "2").to_numpy()
    >>> (fit,) = sw.stats.ruv(adata.X, design, [0, 1], values="counts", controls=controls, version=4, n_factors=5)
    >>> adata.var["chromosome"].iloc[fit.stat.argmax()]
    'Y'
    """
    if version not in (2, 3, 4):
        raise InputError(f"{arg('version')} must be 2, 3 or 4; got {version!r}.")
    if controls is None:
        raise InputError(f"RUV needs {arg('controls')}: genes known not to change.")
    study = Study.of(y, design, contrasts, values, options or default_options("ruv"), size_factors)
    generator = np.random.default_rng(rng)
    if version == 4:
        model = factor_model(study, n_factors, generator)
        return warned(_ruv4(study, model, checked_controls(controls, len(study.mean), model.rank + 1), fdr))
    q, evidence = choose_rank(study, n_factors, generator)
    mask = checked_controls(controls, len(study.mean), q + 1)
    return warned((_ruv2 if version == 2 else _ruv3)(study, q, evidence, mask, fdr))


def _ruv2(study: Study, q: int, evidence: Evidence, controls: Bools, fdr: Fdr) -> Iterator[Fit]:
    residuals = _residuals(study, controls)
    for contrast in study.contrasts:
        tested = np.outer(study.rotation.root_weights[:, 0] * contrast.direction, contrast.estimate[controls])
        factors = _components(residuals + tested, q)
        yield conclude(study, contrast, *known_factors(study, contrast, factors, evidence), fdr)


def _ruv3(study: Study, q: int, evidence: Evidence, controls: Bools, fdr: Fdr) -> Iterator[Fit]:
    require_genes(int((~controls).sum()))
    m, residuals = study.rotation.df, _residuals(study, controls)
    model = FactorModel.along(study, _components(residuals, q), evidence)
    alpha = model.alpha[controls]
    raw = (study.rotation.sum_squares[controls] - m * (alpha**2).sum(1)) / (m - q)
    sd = np.sqrt(study.variances(raw, m - q, among=controls).values)
    for contrast in study.contrasts:
        z = least_squares(contrast.estimate[controls], alpha, sd)
        estimate, se = adjusted(contrast, model, z)[~controls], standard_errors(study, contrast, model, z)[~controls]
        result = significance(estimate, se, estimate / se, model.variances.df, fdr, study.options)
        yield assemble(study, contrast, model, replace(result._among(~controls), z=z))


def _ruv4(study: Study, model: FactorModel, controls: Bools, fdr: Fdr) -> Iterator[Fit]:
    for contrast in study.contrasts:
        z = least_squares(contrast.estimate[controls], model.alpha[controls], np.ones(controls.sum()))
        yield conclude(study, contrast, model, z, fdr)


def _residuals(study: Study, genes: Bools) -> Floats:
    rotation = study.rotation
    return rotation.outside(rotation.root_weights * dense(rotation.rest[:, genes]))


def _components(matrix: Floats, q: int) -> Floats:
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    if (rank := int((values > 1e-8 * values[0]).sum())) < q:
        raise InputError(f"The controls vary in only {rank} ways, too few for {q} factors. Lower {arg('n_factors')}.")
    return vectors[:, :q]
