"""The methods on plain arrays."""

from ._methods._ash import ash
from ._methods._backwash import backwash
from ._methods._cate import cate
from ._methods._leapp import leapp
from ._methods._mouthwash import mouthwash
from ._methods._ols import ols
from ._methods._ruv import ruv
from ._methods._sva import sva
from ._methods._voom import voom
from ._results import Fit, Prior, Shrinkage
from ._share._fit import Sharing, share
from ._shrink._interval import interval

__all__ = [
    "Fit",
    "Prior",
    "Sharing",
    "Shrinkage",
    "ash",
    "backwash",
    "cate",
    "interval",
    "leapp",
    "mouthwash",
    "ols",
    "ruv",
    "share",
    "sva",
    "voom",
]
