"""A table of no known format. It offers each row and column that could hold the sample names, and the sheet decides."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..._messages import InputError, arg, warn
from ..._names import listed
from .._cells._numbers import mostly_numbers, numeric_columns, parse
from .._cells._table import HEAD, MOST, SEPARATOR, Table, is_note, is_numbering
from .._headings import NAMES, is_named
from .._layout import Layout
from .._reading import Choices, Counts, Reading, SheetColumns

_KIND = "a plain table"


def readings(tables: list[Table], choices: Choices) -> Iterator[Reading]:
    """Offer samples as columns, and then as rows. Worksheets of text alone are passed over."""
    tables = [t for t in tables if mostly_numbers(x for i in t.sample(20)[1:] for x in t.row(i)[1:HEAD])] or tables
    for table in tables:
        for row in _header_rows(table):
            load = partial(_upright, table, row, choices)
            yield Reading(table.source, _KIND, "columns", table.row(row), load, table.records)
    for table in tables:
        for column in _name_columns(table):
            cells = enumerate(table.column(column))
            labels = ["" if i <= table.top or (" " in name and is_note(table.row(i))) else name for i, name in cells]
            yield Reading(table.source, _KIND, "rows", labels, partial(_turned, table, column, choices), table.records)


def _header_rows(table: Table) -> Iterator[int]:
    """Give the rows that may hold names, and none whose counts could pass for numbered samples."""
    for i in range(len(table))[max(table.top - 1, 0) : table.top + HEAD]:
        numeric = mostly_numbers((row := table.row(i))[-HEAD:])
        if i <= table.top or not numeric or not row[0] or table.lines[i] > table.lines[i - 1] + 1:
            yield i
        if i > table.top and numeric:
            return


def _name_columns(table: Table) -> list[int]:
    """Give the first column, and those that hold text or are headed as names. Row numbers give way to the next."""
    header, below = table.row(table.top), table.take(range(table.top + 1, len(table))[:5])
    numeric = numeric_columns(below)
    named = [j for j, name in enumerate(header) if j not in numeric or (j == 1 and is_named(NAMES, name))][:HEAD]
    return named if 1 in named and not header[0] else sorted({0, *named})


def _upright(table: Table, row: int, choices: Choices, samples: list[int], sheet: SheetColumns) -> Counts:
    layout = replace(Layout.under(_KIND, table, row), samples=range(len(table.columns)), gene=None)
    if table.overhang(row) and _starts_early(table, row, layout.body, samples, choices.gene_column):
        layout, samples = replace(layout, header=["", *layout.header[:-1]]), [j + 1 for j in samples]
    repeated = []
    for i, cells in enumerate(map(layout.body.row, range(len(layout.body)))):  # only above the first gene
        values = [cells[j] for j in samples]
        if cells[0] in sheet and [parse(x, ".") for x in values] == [parse(x, ".") for x in sheet[cells[0]]]:
            repeated.append(i)
        elif mostly_numbers(values):
            break
    return replace(layout, body=_without_sheet(layout.body, repeated)).read(samples, choices)


def _without_sheet(body: Table, repeated: list[int]) -> Table:
    """Leave out these rows, which repeat columns of the sheet, such as a dose."""
    if not repeated:
        return body
    names = listed(body.take(repeated).column(0))
    warn(f"Left out {names} of {body.source} as columns of the sheet. If they are genes, rename them.")
    return body.take(i for i in range(len(body)) if i not in repeated)


def _starts_early(table: Table, row: int, body: Table, samples: list[int], gene_column: str | None) -> bool:
    """Tell R's short header, filled up at the wrong end, from a last column that lacks a name."""
    first, numeric = table.row(row)[0], numeric_columns(body)
    if gene_column in ("", first):
        return not gene_column
    as_it_is, moved = (numeric.issuperset(j + step for j in samples) for step in (0, 1))
    if not (as_it_is and moved) or samples[0] == 0:
        return moved
    if is_numbering([cell for cell in body.column(0) if cell.isdecimal()]):
        return True
    if 0 not in numeric and table.heads_names(row):
        return False
    raise InputError(
        f"The header of {table.source} ends a column before its rows do, so {first!r} may head the genes or the "
        f"column after them. Pass {arg('gene_column', first)} if it heads the genes, or {arg('gene_column', '')} if "
        "they have no heading, as R writes them."
    )


def _turned(table: Table, column: int, choices: Choices, samples: list[int], sheet: SheetColumns) -> Counts:
    """Turn samples by genes, passing over row numbers and any column of the sheet that is repeated beside them."""
    for name in (name for name in ("columns", "gene_column") if getattr(choices, name) is not None):
        raise InputError(f"{table.source} has a row for each sample and a column for each gene. Leave {arg(name)} out.")
    top, header = table.top, table.row(table.top)
    table.take(samples).check_fields(table.lines[top], max(j for j, name in enumerate(header) if name))
    table = table.take(range(top, len(table)))
    if table.overhang(0) > MOST and not table.heads_names(0):
        problem = f"The header of {table.source} ends a column before its rows do"
        if header[0] in sheet or is_named(NAMES, header[0]):
            raise InputError(f"{problem}. Name every column.")
        warn(f"{problem}, so {header[0]!r} was taken for a gene. If it heads the samples, name the last column too.")
        table.records[0] = SEPARATOR.join(["", *header[:-1]])
    table = table.turn()
    body = table.take(i for i, name in enumerate(table.column(0)) if i > column or (i < column and name))
    body = _without_sheet(body, [i for i, name in enumerate(body.column(0)) if name in sheet])
    labels = ["", *table.row(column)[1:]]
    return Layout(_KIND, labels, 0, body, range(1, len(labels))).read([i - top for i in samples], choices)
