"""How far apart the groups lie along their own difference. Under a batch, some samples cross to the other side."""

import math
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


def separation(study: Study, contrast: Contrast) -> Separation:
    """Score each sample on the estimates, with the genes on an equal footing and any shift of them all left out."""
    rotation, precision = study.rotation, study.gene_scale**-2
    pattern = precision * (contrast.estimate - np.average(contrast.estimate, weights=precision))
    scores = rotation.combine(pattern[:, None])[:, 0] + contrast.unit * contrast.r22 * (contrast.estimate @ pattern)
    root = rotation.root_weights[:, 0]
    return Separation(
        _odds(scores, contrast.unit, rotation.basis),
        _odds(scores / root, contrast.unit * root, rotation.unweighted_basis),
    )


def _odds(scores: Floats, tested: Floats, design: Floats) -> float:
    """Return the scores' sum of squares along the part of `tested` in the orthonormal `design`, over that outside."""
    along, inside = tested @ design, scores @ design
    outside = float(np.sum((scores - design @ inside) ** 2))
    return float((along @ inside) ** 2 / (along @ along) / max(outside, _EXACT * float(inside @ inside), math.ulp(0)))
