"""Reshaping that NumPy has no one call for."""

from typing import TypeVar

import numpy as np

from .._types import Bools, Floats

_Array = TypeVar("_Array", Floats, Bools)


def gather(values: _Array, where: Bools | None) -> _Array:
    """Return the rows that `where` marks. `None` marks all."""
    return values if where is None else values[where]


def scatter(values: Floats, where: Bools) -> Floats:
    """Return `values` in the places that `where` marks, and NaN elsewhere."""
    full = np.full((len(where), *values.shape[1:]), np.nan)
    full[where] = values
    return full
