"""Columns of text to the typed columns of `obs` and `var`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._messages import logger, warn
from ._numbers import MISSING, NO_NUMBER, decimal_mark, is_number, parse
from ._table import Table

_LABEL = re.compile(r"0\d+|\d{16,}")  # as a number it would lose its zeros or its last digits
_UNSAFE = re.compile(r"[/\\]|^\.(?=\.?$|z(attrs|array|group)$)|(?<=^zarr)\.(?=json$)")  # as an h5ad or zarr key


def read_frame(
    table: Table, rows: Sequence[int], columns: dict[int, str], index: list[str], decimal: str | None, *, check: bool
) -> pd.DataFrame:
    """Make numbers of the columns that hold nothing else, and categoricals of the others.

    With `check`, warn of a column that a few stray values keep from being numeric.
    """
    cells = {j: table.cells[rows, j].tolist() for j in columns}
    numeric = [j for j in columns if all(cell in NO_NUMBER or _is_quantity(cell) for cell in set(cells[j]))]
    mark = decimal_mark(table, rows, numeric, decimal or ("." if table.delimiter == "," else None)) if numeric else "."
    data: dict[str, Any] = {}
    for j, name in columns.items():
        key = _key(name or f"column_{j + 1}", taken={*data, "_index"})
        if key != name:
            logger.info("The column %r of %s is stored as %r, so that it can be saved.", name, table.source, key)
        data[key] = _numbers(cells[j], mark) if j in numeric else None
        if data[key] is None:
            data[key] = pd.Categorical([None if cell in MISSING else cell for cell in cells[j]])
            if check and (stray := _stray(cells[j], mark)) is not None:
                warn(
                    f"{table.where(rows[stray], j)}: {cells[j][stray]!r} is not a number like the others, so {key!r} "
                    "was read as labels. If it holds numbers, correct that value or write NA."
                )
        logger.info("The column %r of %s was read as %s.", key, table.source, data[key].dtype.name)
    return pd.DataFrame(data, index=pd.Index(index))


def narrow(values: Any) -> Any:
    """Store whole numbers as integers."""
    whole = all(((row == np.rint(row)) & (np.abs(row) < 2**53)).all() for row in np.atleast_2d(values))
    return values.astype(np.int64, order="C") if whole else np.ascontiguousarray(values)


def _is_quantity(cell: str) -> bool:
    return is_number(cell) and not _LABEL.fullmatch(cell)


def _numbers(cells: list[str], mark: str) -> Any:
    values = [parse(cell, mark) for cell in cells]
    only_signs = set(cells) <= NO_NUMBER and not set(cells) <= MISSING
    return None if None in values or only_signs else narrow(np.array(values))


def _stray(cells: list[str], mark: str) -> int | None:
    strays = [i for i, cell in enumerate(cells) if parse(cell, mark) is None]
    n_numbers = len({cell for cell in cells if _is_quantity(cell)})
    return strays[0] if strays and n_numbers > len({cells[i] for i in strays if not is_number(cells[i])}) else None


def _key(name: str, taken: set[str]) -> str:
    key = safe = _UNSAFE.sub("_", " ".join(name.splitlines()))
    number = 1
    while key in taken:
        number += 1
        key = f"{safe}_{number}"
    return key
