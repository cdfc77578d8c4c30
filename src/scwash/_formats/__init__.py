"""Count tables and sample sheets, as people save them, to AnnData."""

from ._read_counts import read_counts

__all__ = ["read_counts"]
