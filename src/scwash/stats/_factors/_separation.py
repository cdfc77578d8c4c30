"""How far apart the groups lie along their own difference. Under a batch, some samples cross to the other side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._prepare._rotate import Contrast
from .._prepare._study import Study
from .._types import Floats

_EXACT = 1e-20
"""Scores that the design fits to within this share of their squares are fitted exactly, but for rounding."""


class Separation(NamedTuple):
    """The odds R²/(1 − R²) between a contrast and the samples' scores on its estimates."""

    weighted: float
    unweighted: float


def separations(study: Study, contrasts: Sequence[Contrast]) -> list[Separation]:
    """Score each sample on the estimates, with the genes on an equal footing and any shift of them all left out.

    All contrasts go at once: one at a time, a screen's would each pass over the data.
    """
    rotation, precision = study.rotation, study.gene_scale**-2
    parts = ((each.estimate, each.r22, each.unit) for each in contrasts)
    estimates, r22, units = map(np.transpose, zip(*parts, strict=True))
    patterns = precision[:, None] * (estimates - precision @ estimates / precision.sum())
    between, within = r22 * np.einsum("ij,ij->j", estimates, patterns), rotation.combine(patterns)

    # Equal weights divide the same scores anew. The contrast is then the part of its weights that the design spans.
    root, basis = rotation.root_weights, rotation.unweighted_basis
    scores = (between * units + within) / root
    along, inside = basis.T @ (units * root), basis.T @ scores
    unweighted = _odds((along * inside).sum(0) / np.linalg.norm(along, axis=0), scores - basis @ inside)
    return list(map(Separation, _odds(between, within).tolist(), unweighted.tolist()))


def _odds(between: Floats, within: Floats) -> Floats:
    return between**2 / np.maximum((within**2).sum(0), _EXACT * between**2 + np.finfo(float).tiny)
