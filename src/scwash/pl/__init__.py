"""Plots. Those of one panel take `ax` and return it; the others return their figure."""

from ._across import across
from ._associations import associations
from ._calibration import calibration
from ._compare import compare
from ._effects import effects
from ._factors import factors
from ._gene import gene
from ._loadings import loadings
from ._ma import ma
from ._overview import overview
from ._prior import prior
from ._rank import rank
from ._shrinkage import shrinkage
from ._spectrum import spectrum
from ._volcano import volcano

__all__ = [
    "across",
    "associations",
    "calibration",
    "compare",
    "effects",
    "factors",
    "gene",
    "loadings",
    "ma",
    "overview",
    "prior",
    "rank",
    "shrinkage",
    "spectrum",
    "volcano",
]
