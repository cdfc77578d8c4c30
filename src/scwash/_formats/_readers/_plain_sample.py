"""One sample's file from any other tool: a header, the genes first, and a column of counts."""

from dataclasses import replace

from .._cells._numbers import numeric_columns
from .._cells._table import Table
from .._headings import ANNOTATION, is_named
from .._layout import Layout

KIND = "plain files"
_COUNTS = "numreads|estcounts|expectedcount|(raw|read)?counts?"


def read(table: Table) -> Layout | None:
    layout = Layout.under(KIND, table, table.top)
    numeric, columns = numeric_columns(layout.body), list(enumerate(layout.header))[1:]
    values = [j for j, name in columns if j in numeric and not is_named(ANNOTATION, name)]
    if not values or not layout.body:
        return None
    annotations = [j for j, name in columns if j not in values and "eff" not in name.lower()]  # such lengths vary
    counts = [j for j in values if is_named(_COUNTS, layout.header[j])]
    return replace(layout, samples=counts or values, annotations=annotations)
