"""htseq-count's output: no header, and on each line a gene, any further attributes of it, and its count."""

from .._cells._numbers import is_number, numeric_columns
from .._cells._table import Table
from .._headings import GENE_ID, is_named
from .._layout import Layout

KIND = "HTSeq output"


def read(table: Table) -> Layout | None:
    first, body = table.row(table.top), table.take(range(table.top, len(table)))
    counts = sorted(numeric_columns(body) - {0})
    if len(counts) != 1 or not is_number(first[counts[0]]) or is_named(GENE_ID, first[0]):
        return None
    attributes = [j for j in range(1, len(first)) if j not in counts]
    return Layout(KIND, [""] * len(first), body.lines[0], body, counts, attributes)
