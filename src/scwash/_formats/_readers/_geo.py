"""GEO's series matrix: lines such as ``!Sample_title``, with a field for each sample, and then the values."""

import re
from collections import defaultdict
from dataclasses import replace

from ..._messages import InputError
from .._cells._table import SEPARATOR, Table
from .._layout import Layout

_PREAMBLE = re.compile(r"[!^](series|sample|platform|dataset|database|subset)[_ ]", re.IGNORECASE)
_FIELD = "!Sample_"


def read(table: Table) -> Layout | None:
    if not _is_geo(table):
        return None
    rest = without_preamble(table)
    if len(rest) < 2:
        raise InputError(
            f"{table.source} is a GEO series matrix without values, as for most RNA-seq. "
            "Pass the counts from the series' supplementary files, and this file as the sample sheet."
        )
    if (row := next((i for i, record in enumerate(rest.records) if record.startswith("ID_REF")), None)) is None:
        return None
    layout, fields = Layout.under("a GEO series matrix", rest, row), dict(_fields(table))
    in_step = fields.get("geo_accession") == layout.header[1:] and "title" in fields
    return replace(layout, decimal=".", aliases=["", *fields["title"]] if in_step else ())


def sheet(table: Table) -> Table | None:
    """Make a column of each characteristic, and of each other field that tells samples apart."""
    if not _is_geo(table):
        return None
    if not (fields := _fields(table)):
        rest = without_preamble(table)
        return rest if len(rest) > 1 else None
    columns, traits = [], defaultdict[str, list[str]](lambda: [""] * len(fields[0][1]))
    for name, cells in fields:
        if name.startswith("characteristics") and all(":" in cell for cell in cells if cell):
            for i, (key, _, value) in ((i, cell.partition(":")) for i, cell in enumerate(cells) if cell):
                traits[key][i] = f"{traits[key][i]}; {value.strip()}".removeprefix("; ")  # a line may mix several keys
        elif len(set(cells)) > 1:
            columns.append([name, *cells])
    rows = zip(*columns, *([key, *values] for key, values in traits.items()), strict=True)
    return Table.of(table.source, enumerate(map(SEPARATOR.join, rows), 1))


def without_preamble(table: Table) -> Table:
    if not _is_geo(table):
        return table
    return table.take(i for i, record in enumerate(table.records) if not _PREAMBLE.match(record))


def _is_geo(table: Table) -> bool:
    return any(map(_PREAMBLE.match, table.records[: table.top + 1] + table.records[-1:]))


def _fields(table: Table) -> list[tuple[str, list[str]]]:
    rows = (record.split(SEPARATOR) for record in table.records if record.startswith(_FIELD))
    return [(name.removeprefix(_FIELD), cells) for name, *cells in rows]
