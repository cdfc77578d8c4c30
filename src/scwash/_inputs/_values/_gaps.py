"""Where values are missing: how many each gene has, and which samples lack far more than the others."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...stats._numerics._regression import MAD_TO_SD
from ...stats._prepare._expression import columns, dense
from ...stats._types import Bools, Floats, Indices, Matrix

LEAST_VALUES = 3
"""Two values make a difference, and a third is needed to tell it from noise."""

_FURTHER = 0.25
"""A run lacks far more if it also misses this share of what the median run has, which sound runs seldom do."""
_UNUSUAL = 3.0  # SDs among the runs, so that none is named where all differ widely


class Seen(NamedTuple):
    """How many samples have a value for each gene."""

    total: Indices
    sides: tuple[Indices, ...] = ()
    """In the tested level and in its reference, if the test has levels and there are gaps."""


def with_nan(y: Matrix, zeros_missing: bool) -> Floats:
    """Return a dense copy with NaN in every gap."""
    y = dense(y).astype(float)
    return np.where(y == 0, np.nan, y) if zeros_missing else y


def count_observed(y: Matrix, zeros_missing: bool) -> Indices:
    """Count each gene's values. Only the genes that may have a gap are looked at closely."""
    counts = np.full(y.shape[1], y.shape[0])
    if zeros_missing:
        return np.asarray((y > 0).sum(axis=0)).ravel()
    if y.dtype.kind == "f":
        with np.errstate(invalid="ignore", over="ignore"):
            doubtful = np.flatnonzero(~np.isfinite(np.asarray(y.sum(axis=0)).ravel()))
        part: Any = columns(y, doubtful)
        if sparse.issparse(part):
            part = part.tocoo()
            counts[doubtful] -= np.bincount(part.col[~np.isfinite(part.data)], minlength=len(doubtful))
        else:
            counts[doubtful] = np.isfinite(part).sum(0)
    return counts


def lacking(missing: Bools) -> Bools:
    """Mark the samples that lack far more values than the others."""
    share = missing.mean(1)
    excess = share - (usual := np.median(share))
    return excess > max(_FURTHER * (1 - usual), _UNUSUAL * MAD_TO_SD * np.median(np.abs(excess)))
