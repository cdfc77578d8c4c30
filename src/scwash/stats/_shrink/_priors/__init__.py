"""Families of priors. A new one is a subclass of `Components` in a file of its own, listed here."""

import math
from collections.abc import Sequence

import numpy as np

from ..._constants import PRECISE
from ..._types import Floats
from .._noise import Noise
from ._base import Components, Marginal
from ._normal import Normal
from ._uniform import HalfUniform, Uniform

__all__ = ["FAMILIES", "Components", "Marginal", "default_grid", "on_grid"]

FAMILIES: dict[str, type[Components]] = {"normal": Normal, "uniform": Uniform, "halfuniform": HalfUniform}
_MAX_COMPONENTS = 80


def default_grid(estimate: Floats, se: Floats, resolution: float) -> Floats:
    """Span a tenth of the smallest standard error to twice the largest plausible effect, in steps of √2.

    A `resolution` raises the lower end. Components narrower than the noise mostly fit flaws in the null model.
    """
    smallest = max(float(se.min()) / 10, resolution * float(np.quantile(se, PRECISE)))
    largest = 2 * math.sqrt((estimate**2 - se**2).max(initial=0))
    if largest <= smallest:
        largest = 8 * smallest
    steps = math.ceil(2 * math.log2(largest / smallest))
    if steps >= _MAX_COMPONENTS:
        return np.geomspace(smallest, largest, _MAX_COMPONENTS)
    steps_up = 2 ** (np.arange(steps + 1) / 2)
    return smallest * steps_up if resolution else largest / steps_up[::-1]


def on_grid(family: str, grid: Sequence[float] | Floats, noise: Noise) -> Components:
    """Return the point mass followed by the `family`'s components for each width in `grid`."""
    kind, widths = FAMILIES[family], np.asarray(grid, float)
    return kind(np.concatenate([[0], -widths[::-1] if kind.signed else [], widths]), noise)
