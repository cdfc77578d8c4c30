"""Cells of text to values: numbers as different countries write them, and labels."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._messages import InputError, arg, logger, warn
from ._table import SEPARATOR, Table

MISSING = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "<NA>", "NULL", "null", "#N/A", "#NV", "#DIV/0!"})
NO_NUMBER = MISSING | {"-", "–", "—", ".", "?", "na", "Filtered", "No Data"}  # among labels, these may be levels
AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")

_SLAB_CELLS = 2_000_000
_LABEL = re.compile(r"0\d+|\d{16,}")  # as a number it would lose its zeros or its last digits
_UNSAFE = re.compile(r"[/\\]|^\.(?=\.?$|z(attrs|array|group)$)|(?<=^zarr)\.(?=json$)")  # as an h5ad or zarr key
_NUMBER = re.compile(r"[-+]?(?=\.?\d)(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?([eE][-+]?\d+)?")
_TO_ENGLISH = {mark: str.maketrans(f"−{mark}{other} \u2009\u202f'’", "-.,,,,,,") for mark, other in (".,", ",.")}


@lru_cache(maxsize=2**16)
def parse(text: str, mark: str) -> float | None:
    """Read a number with the given decimal mark: NaN if it is missing, None if it is something else."""
    if text in NO_NUMBER:
        return math.nan
    text = text.translate(_TO_ENGLISH[mark])
    return float(text.replace(",", "")) if _NUMBER.fullmatch(text) else None


def is_number(text: str) -> bool:
    """Tell whether text is a number with either decimal mark."""
    return text.isdecimal() or (text not in NO_NUMBER and any(parse(text, mark) is not None for mark in ".,"))


def mostly_numbers(cells: Iterable[str]) -> bool:
    """Tell whether at least half of the values that are present are numbers."""
    numeric = [is_number(cell) for cell in cells if cell not in NO_NUMBER]
    return 2 * sum(numeric) >= len(numeric)


def numeric_columns(table: Table) -> set[int]:
    """Find the columns that mostly hold numbers, or nothing, in rows from all through the table."""
    columns = zip(*map(table.row, table.sample(200)), strict=True)
    return {j for j, cells in enumerate(columns) if mostly_numbers(cells)}


def decimal_mark(table: Table, columns: Sequence[int], fallback: str | None) -> str | None:
    """Find the decimal mark from the first value that can be read in one way only, else use `fallback`."""
    doubt = None
    for i in (i for i, record in enumerate(table.records) if columns and ("." in record or "," in record)):
        rest = table.records[i].split(SEPARATOR, columns[0])[-1]
        if "." not in rest and "," not in rest:
            continue
        cells = table.row(i)
        for j in (j for j in columns if "." in cells[j] or "," in cells[j]):
            if len(marks := [mark for mark in ".," if parse(cells[j], mark) is not None]) == 1:
                logger.info("%s: %r shows that the decimal mark is %r.", table.where(i, j), cells[j], marks[0])
                return marks[0]
            if doubt is None and AMBIGUOUS.fullmatch(cells[j]):
                doubt = table.where(i, j), cells[j]
    if doubt is None or fallback:
        return fallback
    place, cell = doubt
    if table.separator == "," and "," in cell:  # where commas are decimal marks, spreadsheets separate by semicolons
        return "."
    raise InputError(
        f"{place}: {cell!r} could be {parse(cell, '.'):g} or {parse(cell, ','):g}. "
        f"Pass {arg('decimal', '.')} for the first or {arg('decimal', ',')} for the second."
    )


def read_matrix(table: Table, columns: Sequence[int], mark: str) -> NDArray[Any]:
    """Read these columns as numbers, with NaN for every cell that holds something else."""
    matrix, step = np.zeros((len(table), len(columns)), np.int64, "F"), max(_SLAB_CELLS // len(table.columns), 1000)
    dialect = {"sep": SEPARATOR, "lineterminator": "\x1e", "quoting": csv.QUOTE_NONE, "decimal": mark}

    def slab(start: int) -> NDArray[Any]:
        text = io.BytesIO("\x1e".join(table.records[start : start + step]).encode())
        frame = pd.read_csv(text, header=None, usecols=columns, skip_blank_lines=False, low_memory=False, **dialect)
        for j in [j for j, dtype in frame.dtypes.items() if dtype.kind not in "if"]:  # thousands separators, or words
            frame[j] = np.array([parse(str(cell), mark) for cell in frame[j].tolist()], float)
        return frame.to_numpy()

    with ThreadPoolExecutor(2) as pool:  # pandas lets other threads run while it parses
        for i, values in enumerate(pool.map(slab, range(0, len(table), step))):
            matrix = matrix.astype(np.result_type(matrix, values), copy=False)
            matrix[i * step : (i + 1) * step] = values
    return matrix


def refuse_words(table: Table, row: int, columns: Iterable[int], mark: str) -> None:
    """Refuse a cell that is neither a number nor a way to write that there is none."""
    cells = table.row(row)
    if (j := next((j for j in columns if parse(cells[j], mark) is None), None)) is not None:
        problem = f"does not fit the decimal mark {mark!r}" if is_number(cells[j]) else "is not a number"
        raise InputError(f"{table.where(row, j)}: {cells[j]!r} {problem}. Correct it, or write NA.")


def read_frame(
    table: Table, names: dict[int, str], index: list[str], decimal: str | None, *, sheet: bool
) -> pd.DataFrame:
    """Make numbers of the columns that hold nothing else, masks of genes' TRUE and FALSE, and labels of the others."""
    columns = {j: table.column(j) for j in names}
    numeric = [j for j in names if all(cell in NO_NUMBER or _is_quantity(cell) for cell in set(columns[j]))]
    mark = decimal_mark(table, numeric, decimal or ("." if table.separator == "," else None)) or "."
    data: dict[str, Any] = {}
    for j, cells in columns.items():
        key, distinct = _key(names[j] or f"column_{j + 1}", taken={*data, "_index"}), set(cells)
        strays = {cell for cell in distinct if parse(cell, mark) is None} if sheet or j in numeric else distinct
        if j in numeric and not strays and (distinct <= MISSING or not distinct <= NO_NUMBER):
            data[key] = narrow(np.array([parse(cell, mark) for cell in cells]))
        elif not sheet and {cell.lower() for cell in distinct} <= {"true", "false"}:
            data[key] = np.array([cell.lower() == "true" for cell in cells])
        else:
            data[key] = pd.Categorical([None if cell in MISSING else cell for cell in cells])
            if sheet and strays and sum(map(_is_quantity, distinct)) > sum(not is_number(cell) for cell in strays):
                i = min(map(cells.index, strays))
                warn(
                    f"{table.where(i, j)}: {cells[i]!r} is not a number like the others, so {key!r} was read as "
                    "labels. If it holds numbers, correct that value or write NA."
                )
        logger.info("The column %r of %s is stored as %r, of %s.", names[j], table.source, key, data[key].dtype.name)
    return pd.DataFrame(data, index=pd.Index(index))


def narrow(values: Any) -> Any:
    """Store whole numbers as integers."""
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int64, copy=False)
    return whole if whole is values or (whole == values).all() else values


def _is_quantity(cell: str) -> bool:
    return is_number(cell) and not _LABEL.fullmatch(cell)


def _key(name: str, taken: set[str]) -> str:
    safe = _UNSAFE.sub("_", " ".join(name.splitlines()))
    return next(key for key in (safe, *(f"{safe}_{n + 2}" for n in range(len(taken)))) if key not in taken)
