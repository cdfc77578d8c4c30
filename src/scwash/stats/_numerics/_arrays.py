"""Reshaping that NumPy has no one call for."""

import numpy as np

from .._types import Bools, Floats


def scatter(values: Floats, where: Bools) -> Floats:
    """Return `values` in the places that `where` marks, and NaN elsewhere."""
    full = np.full((len(where), *values.shape[1:]), np.nan)
    full[where] = values
    return full
