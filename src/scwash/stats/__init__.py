"""The methods on plain arrays."""

from ._ash import ash
from ._backwash import backwash
from ._cate import cate
from ._interval import interval
from ._leapp import leapp
from ._mouthwash import mouthwash
from ._ols import ols
from ._results import Fit, Prior, Shrinkage
from ._ruv import ruv
from ._sva import sva
from ._voom import voom

__all__ = [
    "Fit",
    "Prior",
    "Shrinkage",
    "ash",
    "backwash",
    "cate",
    "interval",
    "leapp",
    "mouthwash",
    "ols",
    "ruv",
    "sva",
    "voom",
]
