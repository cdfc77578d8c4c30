"""Array types shared by the statistical core."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[np.str_]
Indices: TypeAlias = NDArray[np.intp]
Matrix: TypeAlias = Any
"""Samples by genes: a NumPy array, or a SciPy sparse matrix or array."""
Seed: TypeAlias = int | np.random.Generator | None
Values: TypeAlias = Literal["counts", "log", "intensities"]
Rank: TypeAlias = int | Literal["auto"]
Fdr: TypeAlias = Literal["ash", "qvalue", "bh"]
