"""Count tables and sample sheets, as tools write them and people save them, to AnnData.

`_cells` turns a file into cells of text. One of the `_readers` says what the cells are, and offers each way to read
them as a `Reading`. `_sheet` takes the reading whose labels are the sheet's names, and only then are numbers parsed.
"""

from ._read_counts import read_counts

__all__ = ["read_counts"]
