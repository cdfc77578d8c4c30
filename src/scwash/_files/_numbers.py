"""Numbers as different countries write them."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._messages import InputError, logger
from ._table import Table

MISSING = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "<NA>", "NULL", "null", "#N/A", "#NV", "#DIV/0!"})
NO_NUMBER = MISSING | {"-", "–", "—", ".", "?", "na"}  # among labels, these may be levels
AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")

_GROUPING = " \u00a0\u2009\u202f'’"
_SYNTAX = {
    mark: re.compile(
        rf"[-+−]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other}{_GROUPING}])(\d{{2,3}}\2)*\d{{3}})"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(other + _GROUPING)) for mark, other in (".,", ",.")
}


@lru_cache(maxsize=2**16)
def parse(text: str, mark: str) -> float | None:
    """Read a number with the given decimal mark: NaN if it is missing, None if it is something else."""
    if text in NO_NUMBER:
        return math.nan
    return float(text.translate(_TO_PYTHON[mark])) if _SYNTAX[mark].fullmatch(text) else None


def is_number(text: str) -> bool:
    """Tell whether text is a number with either decimal mark."""
    return any(syntax.fullmatch(text) for syntax in _SYNTAX.values())


def mostly_numbers(cells: Iterable[str]) -> bool:
    """Tell whether at least half of the values that are present are numbers."""
    numeric = [is_number(cell) for cell in cells if cell not in NO_NUMBER]
    return 2 * sum(numeric) >= len(numeric)


def decimal_mark(table: Table, rows: Iterable[int], columns: Sequence[int], fallback: str | None) -> str:
    """Find the decimal mark from the first value that can be read in one way only, else use `fallback`."""
    doubt = None
    for row in rows:
        cells = table.cells[row].tolist()
        for column in columns:
            if "." not in (cell := cells[column]) and "," not in cell:
                continue
            marks = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(marks) == 1:
                logger.info("%s: %r shows that the decimal mark is %r.", table.where(row, column), cell, marks[0])
                return marks[0]
            if doubt is None and AMBIGUOUS.fullmatch(cell):
                doubt = row, column
    if doubt is None or fallback:
        return fallback or "."
    cell = table.cells[doubt]
    if table.delimiter == "," and "," in cell:  # where commas are decimal marks, spreadsheets separate by semicolons
        logger.info("%s: the comma in %r is taken to separate thousands.", table.where(*doubt), cell)
        return "."
    raise InputError(
        f"{table.where(*doubt)}: {cell!r} could be {parse(cell, '.'):g} or {parse(cell, ','):g}. "
        'Pass decimal="." for the first or decimal="," for the second.'
    )


def read_matrix(
    table: Table, rows: Sequence[int], columns: Sequence[int], decimal: str | None
) -> tuple[NDArray[np.float64], str | None]:
    """Read a block of cells as numbers, with NaN where one is missing, and give the decimal mark if it is known."""
    matrix = np.empty((len(rows), len(columns)))
    adjacent = columns[-1] - columns[0] == len(columns) - 1
    wanted, mark = slice(columns[0], columns[-1] + 1) if adjacent else np.array(columns), None  # a slice copies nothing
    for i, row in enumerate(rows):
        cells = table.cells[row, wanted].tolist()
        text = "\0".join(cells)
        if mark is None and ("." in text or "," in text):
            mark = decimal_mark(table, rows[i:], columns, decimal)
        if (plain := _plain(text, mark)) is not None:
            matrix[i] = plain
            continue
        values = [parse(cell, mark or ".") for cell in cells]
        if None in values:
            j = values.index(None)
            problem = f"does not fit the decimal mark {mark!r}" if is_number(cells[j]) else "is not a number"
            raise InputError(f"{table.where(row, columns[j])}: {cells[j]!r} {problem}. Correct it, or write NA.")
        matrix[i] = values
    return matrix, mark or decimal


def _plain(text: str, mark: str | None) -> NDArray[Any] | None:
    """Read a whole row at once if it has no thousands separators, gaps or words."""
    if not text or "\n" in text or (mark == "," and "." in text):
        return None
    text = text.replace(",", ".") if mark == "," else text
    whole = text.replace("\0", "").encode().isdigit()  # integers parse several times faster
    try:
        return np.loadtxt([text], dtype=np.int64 if whole else np.float64, delimiter="\0", comments=None)
    except (ValueError, OverflowError):
        return None
