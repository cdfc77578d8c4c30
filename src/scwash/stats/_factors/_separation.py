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
    estimates, r22, _, units = (np.transpose(each) for each in zip(*contrasts, strict=True))
    patterns = precision[:, None] * (estimates - precision @ estimates / precision.sum())
    scores = rotation.combine(patterns) + units * r22 * np.einsum("ij,ij->j", estimates, patterns)
    weighted = _odds(scores, units, rotation.basis)
    unweighted = _odds(scores / rotation.root_weights, units * rotation.root_weights, np.linalg.qr(rotation.design)[0])
    return list(map(Separation, weighted.tolist(), unweighted.tolist()))


def _odds(scores: Floats, tested: Floats, design: Floats) -> Floats:
    """Return each column's sum of squares along the part of `tested` in the orthonormal `design`, over that outside."""
    along, inside = design.T @ tested, design.T @ scores
    outside = np.maximum(((scores - design @ inside) ** 2).sum(0), _EXACT * (inside**2).sum(0) + np.finfo(float).tiny)
    return (along * inside).sum(0) ** 2 / (along**2).sum(0) / outside
