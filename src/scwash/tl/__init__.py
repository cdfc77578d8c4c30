"""Fit methods to an AnnData. Each writes its results in place."""

from ._ash import ash
from ._calibrate import calibrate
from ._classical import cate, leapp, ols, ruv, sva, voom
from ._compare import compare
from ._gene_sets import gene_sets
from ._share import share
from ._wash import backwash, mouthwash

__all__ = [
    "ash",
    "backwash",
    "calibrate",
    "cate",
    "compare",
    "gene_sets",
    "leapp",
    "mouthwash",
    "ols",
    "ruv",
    "share",
    "sva",
    "voom",
]
