"""Plots. Those of one panel take `ax` and return it; those of several return their figure."""

from ._across import across
from ._associations import associations
from ._calibration import calibration
from ._calls import ma, volcano
from ._compare import compare
from ._effects import effects
from ._factors import factors
from ._gene import gene
from ._gene_sets import gene_sets
from ._heatmap import heatmap
from ._loadings import loadings
from ._missing import missing
from ._overview import overview
from ._prior import prior
from ._pvalues import pvalues
from ._rank import rank
from ._samples import samples
from ._sensitivity import sensitivity
from ._sharing import sharing
from ._shrinkage import shrinkage
from ._spectrum import spectrum
from ._variance import variance

__all__ = [
    "across",
    "associations",
    "calibration",
    "compare",
    "effects",
    "factors",
    "gene",
    "gene_sets",
    "heatmap",
    "loadings",
    "ma",
    "missing",
    "overview",
    "prior",
    "pvalues",
    "rank",
    "samples",
    "sensitivity",
    "sharing",
    "shrinkage",
    "spectrum",
    "variance",
    "volcano",
]
