"""Read results, and hand them on to other tools."""

from ._comparison import comparison
from ._results import results

__all__ = ["comparison", "results"]
