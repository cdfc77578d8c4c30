"""Differential expression that allows for batch effects nobody recorded."""

from . import datasets, get, pl, pp, stats, tl
from ._formats import read_counts
from ._messages import ScwashWarning
from ._report import write_report
from ._settings import settings
from ._version import __version__
from .stats._options import Options

__all__ = [
    "Options",
    "ScwashWarning",
    "__version__",
    "datasets",
    "get",
    "pl",
    "pp",
    "read_counts",
    "settings",
    "stats",
    "tl",
    "write_report",
]
