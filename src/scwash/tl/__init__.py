"""Fit methods to an AnnData. Each writes its results in place."""

from ._ash import ash
from ._backwash import backwash
from ._calibrate import calibrate
from ._cate import cate
from ._compare import compare
from ._gene_sets import gene_sets
from ._leapp import leapp
from ._mouthwash import mouthwash
from ._ols import ols
from ._ruv import ruv
from ._share import share
from ._sva import sva
from ._voom import voom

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
