"""Plots. Those of one panel take `ax` and return it; the others return their figure."""

from ._ma import ma
from ._volcano import volcano

__all__ = ["ma", "volcano"]
