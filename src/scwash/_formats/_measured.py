"""The values of tools that measure proteins, among which a gap is no fault."""

from collections.abc import Sequence

import numpy as np

from ._cells._numbers import decimal_mark, read_matrix, refuse_words
from ._cells._table import Table, is_note
from ._layout import Layout
from ._reading import Choices


def rows_under_header(table: Table) -> Table:
    """Give the rows of values, without footnotes or the rows that Perseus adds."""
    body = Layout.under("", table, table.top).body
    return body.take(i for i, record in enumerate(body.records) if record[:3] != "#!{" and not is_note(body.row(i)))


def tool_decimal(table: Table, choices: Choices) -> str | None:
    """Expect a point, as the tools write, unless semicolons suggest a spreadsheet from where commas are used."""
    return choices.decimal or (None if table.separator == ";" else ".")


def measured(body: Table, columns: Sequence[int], choices: Choices) -> np.ndarray:
    """Read these columns, with NaN where they have no value."""
    mark = decimal_mark(body, columns, tool_decimal(body, choices)) or "."
    matrix = read_matrix(body, columns, mark).astype(float, copy=False)
    for i in np.flatnonzero(np.isnan(matrix).any(axis=1)).tolist():
        refuse_words(body, i, [columns[k] for k in np.flatnonzero(np.isnan(matrix[i])).tolist()], mark)
    return matrix
