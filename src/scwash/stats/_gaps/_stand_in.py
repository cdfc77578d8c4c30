"""A complete study that varies as the estimates of a study with gaps do, for testing sums over genes."""

from dataclasses import fields

import numpy as np

from .._prepare._rotate import Rotation
from .._prepare._study import Study
from .._types import Rank
from ._fit import with_factors
from ._study import GappedStudy

_LEAST = 1e-10  # of a gene's variance: below it, residuals are rounding


def stand_in(study: Study, n_factors: Rank) -> Study:
    """Return a study whose residuals have the variances and covariances of the errors in the first contrast.

    Completed residuals would not do. The noise that genes share reaches an estimate in full, however few values it has,
    yet shows only in those values. So the part of a gene's residuals that the factors leave, which is zero in its gaps,
    is scaled up to its estimate's variance. The factor is about one over the share observed.
    """
    if not isinstance(study, GappedStudy):
        return study
    study = with_factors(study, n_factors, np.random.default_rng(0))[0]
    assert isinstance(study, GappedStudy)
    rotation, damped = study.rotation, study.damped
    residuals = rotation.outside(rotation.root_weights * rotation.rest)
    left = residuals - damped @ (damped.T @ residuals)
    # The lost squares are taken at their expected size, or a gene with few values could look precise by luck.
    squares = np.maximum((residuals * left).sum(0), _LEAST * rotation.noise)
    variances, df, _ = study.variances(squares / rotation.df, rotation.df)
    expected = variances * (df - study.lost) / np.maximum(df - study.lost - 2, 1)
    scale = np.sqrt(study.widening(study.contrasts[0].unit) * (1 + study.lost * expected / squares))
    rest = rotation.rest + (scale - 1) * left / rotation.root_weights
    about = {each.name: getattr(study, each.name) for each in fields(Study)}
    about["rotation"] = Rotation(rotation.design, rotation.removed, rest, rotation.weights)
    return Study(**about)
