"""featureCounts' table: six columns on each gene, any extra attributes, and a column for each BAM file."""

from dataclasses import replace

from .._cells._numbers import numeric_columns
from .._cells._table import Table
from .._layout import Layout

KIND = "featureCounts output"
_HEADER = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]


def read(table: Table) -> Layout | None:
    if table.row(table.top)[: len(_HEADER)] != _HEADER or table.overhang(table.top):
        return None
    layout = Layout.under(KIND, table, table.top)
    start = min(numeric_columns(layout.body) - set(range(len(_HEADER))), default=len(_HEADER))
    return replace(layout, samples=range(start, len(layout.header)), annotations=range(1, start))
