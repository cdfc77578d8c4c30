"""GCT. Its second line counts the genes and samples; in version 1.3, also the columns and rows that describe them."""

from dataclasses import replace

from ..._messages import InputError, warn
from .._cells._table import SEPARATOR, Table, is_numbering
from .._layout import Layout

_HEADER = 2  # the row after the version and the sizes


def read(table: Table) -> Layout | None:
    if (sizes := _sizes(table)) is None:
        return None
    n_genes, _, n_annotations, n_descriptions = sizes
    layout = Layout.under("a GCT file", table, _HEADER)
    body, start = layout.body.take(range(n_descriptions, len(layout.body))), 1 + n_annotations
    if len(body) != n_genes:
        problem = f"{table.source} declares {n_genes:,} genes and has {len(body):,}. Check that it is whole."
        if table.row(0)[0] == "#1.3":  # then the sizes cannot be trusted to say where the genes start
            raise InputError(f"{problem} If so, correct the GCT sizes on its second line.")
        warn(problem)
    gene = int(start > 1 and is_numbering(body.column(0)))  # GTEx puts row numbers first
    return replace(layout, body=body, samples=range(start, len(layout.header)), annotations=range(start), gene=gene)


def sheet(table: Table) -> Table | None:
    if (sizes := _sizes(table)) is None or not sizes[3]:
        return None
    rows = map(table.row, range(len(table))[_HEADER : _HEADER + 1 + sizes[3]])
    columns = zip(*([row[0], *row[1 + sizes[2] :]] for row in rows), strict=True)
    return Table.of(table.source, enumerate(map(SEPARATOR.join, columns), 1))


def _sizes(table: Table) -> list[int] | None:
    if len(table) <= _HEADER or (version := table.row(0)[0]) not in ("#1.2", "#1.3"):
        return None
    sizes = " ".join(table.row(1)).split()
    if len(sizes) in (2, 4) and all(map(str.isdecimal, sizes)):
        return [*map(int, sizes), 1, 0][:4]  # version 1.2 has one column of descriptions, and no such rows
    if version == "#1.2":  # so without its sizes it is a plain table
        return None
    raise InputError(f"{table.where(1, 0)}: a GCT file gives its sizes here. Restore them.")
