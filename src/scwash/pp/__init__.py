"""Prepare data. Each function returns a new AnnData."""

from ._pseudobulk import pseudobulk
from ._thin import thin

__all__ = ["pseudobulk", "thin"]
