"""The methods on plain arrays."""

from ._ash import ash
from ._backwash import backwash
from ._interval import interval
from ._mouthwash import mouthwash
from ._results import Fit, Prior, Shrinkage

__all__ = ["Fit", "Prior", "Shrinkage", "ash", "backwash", "interval", "mouthwash"]
