"""The layout of a sample sheet: its header, its samples and its notes."""

import re
from collections import Counter

import pandas as pd

from .._messages import InputError, logger
from ._frames import read_frame
from ._genes import TOTAL, is_note
from ._names import Join
from ._numbers import NO_NUMBER, is_number
from ._table import Table

_IDENTIFIER = re.compile(r"(sample)?[ ._]?(id|name)?", re.IGNORECASE)


def read_samples(join: Join, decimal: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Return `obs` in the order of the count table, and the names that only the sheet has."""
    sheet, column = join.sheet, join.column
    rows = [row for _, row in join.pairs]
    names = sheet.cells[:, column].tolist()
    index = [names[row] for row in rows]
    joined = set(index)
    top = _find_header(sheet, column, first=next(row for row, name in enumerate(names) if name in joined))
    shifted = sheet.is_short(top) and not (
        _IDENTIFIER.fullmatch(sheet.cells[top, 0]) and len(set(sheet.cells[rows, 1].tolist())) < len(rows)
    )
    sheet.check_overflow(top, rows, shifted=shifted)

    unmatched, row_of = [], dict(zip(index, rows, strict=True))
    for row, name in enumerate(names[top + 1 :], top + 1):
        cells = sheet.cells[row].tolist()
        if name in joined:
            if cells != sheet.cells[row_of[name]].tolist():
                raise InputError(
                    f"{sheet.where(row, column)}: the sample {name!r} is listed again further down with other values. "
                    "Keep one row for each sample."
                )
        elif TOTAL.fullmatch(cells[0]) or is_note(cells) or name == names[top] != "":
            logger.info("%s: %r is not a sample.", sheet.where(row, 0), cells[0])
        else:
            unmatched.append(name or f"no name at {sheet.where(row, column)}")

    header = sheet.header(top, shifted=shifted)
    numbering = [[str(start + i) for i in range(len(rows))] for start in (0, 1)]
    columns = {
        j: name
        for j, name in enumerate(header)
        if j != column and (name or (any(cells := sheet.cells[sorted(rows), j].tolist()) and cells not in numbering))
    }
    return read_frame(sheet, rows, columns, index, decimal, check=True), unmatched


def _find_header(sheet: Table, column: int, first: int) -> int:
    """Tell the header from the titles, and the samples without counts, that also lie above the first joined row."""
    if first == 0:
        raise InputError(f"{sheet.where(0, column)}: the samples start here. Add a header that names the columns.")
    tallies = [Counter(cells.tolist()) for cells in sheet.cells.T]

    def likeness(row: int) -> tuple[float, int]:
        cells = sheet.cells[row].tolist()
        blank_corner = len(cells) == 2 and column == 0 and not cells[0]
        if sum(map(bool, cells)) == 1 and not blank_corner:  # a title, unless nothing better follows
            return 0.5, row
        words = [j for j, cell in enumerate(cells) if j != column and cell not in NO_NUMBER and not is_number(cell)]
        named = bool(cells[column] and _IDENTIFIER.fullmatch(cells[column]))
        return sum(tallies[j][cells[j]] == 1 for j in words) + named * len(cells) + sheet.is_short(row), -row

    return max(range(first), key=likeness)
