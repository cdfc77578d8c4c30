"""Families of priors. A new one is a subclass of `Components` in a file of its own, listed here."""

import math
from collections.abc import Sequence

import numpy as np

from .._noise import Noise
from .._types import Floats
from ._base import Components, Marginal
from ._normal import Normal
from ._uniform import HalfUniform, Uniform

__all__ = ["FAMILIES", "Components", "Marginal", "default_grid", "on_grid"]

FAMILIES: dict[str, type[Components]] = {"normal": Normal, "uniform": Uniform, "halfuniform": HalfUniform}
_MAX_COMPONENTS = 80


def default_grid(estimate: Floats, se: Floats) -> Floats:
    """Span a tenth of the smallest standard error to twice the largest plausible effect, in steps of √2."""
    smallest = se.min() / 10
    largest = 2 * math.sqrt(max((estimate**2 - se**2).max(), 0))
    if largest <= smallest:
        largest = 8 * smallest
    steps = math.ceil(2 * math.log2(largest / smallest))
    if steps >= _MAX_COMPONENTS:
        return np.geomspace(smallest, largest, _MAX_COMPONENTS)
    return largest * 2 ** (np.arange(-steps, 1) / 2)


def on_grid(family: str, grid: Sequence[float] | Floats, noise: Noise) -> Components:
    """Return the point mass followed by the `family`'s components for each width in `grid`."""
    kind, widths = FAMILIES[family], np.asarray(grid, float)
    return kind(np.concatenate([[0], -widths[::-1] if kind.signed else [], widths]), noise)
