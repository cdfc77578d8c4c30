"""Write tables as the sheets of an Excel workbook."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from .._messages import InputError

# Excel's own limits
_MOST_ROWS = 1_048_576
_LONGEST_NAME = 31
_ILLEGAL = re.compile(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]|^'|'$")  # the last range would count twice
_RESERVED = "history"

_MOST_STREAMED = 200  # a sheet that is streamed keeps a file open, and macOS allows 256
_WIDTHS = (11, 40)  # in letters: a number in full, and a long name


def write_workbook(sheets: Sequence[tuple[Sequence[str], pd.DataFrame]], path: Path) -> None:
    """Write each table as a sheet, named after its labels."""
    if (rows := max(len(table) for _, table in sheets)) >= _MOST_ROWS:
        raise InputError(f"A table has {rows:,} rows, and Excel holds {_MOST_ROWS - 1:,}. Write a .csv or .tsv.")
    data = io.BytesIO()
    with TemporaryDirectory() as scratch:
        book = Workbook(data, {"constant_memory": len(sheets) <= _MOST_STREAMED, "tmpdir": scratch, "use_zip64": True})
        styles = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, (_, table) in zip(sheet_names(labels for labels, _ in sheets), sheets, strict=True):
            _fill(book.add_worksheet(name), table, *styles)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError inside
    path.write_bytes(data.getbuffer())


def sheet_names(labelled: Iterable[Sequence[str]]) -> list[str]:
    """Join each sheet's labels into a name that Excel allows, numbered if it is taken."""
    names, taken = [], {_RESERVED}
    for labels in labelled:
        endings = (f" ({k})" * (k > 1) for k in count(1))
        candidates = (_ILLEGAL.sub("_", _joined(labels, _LONGEST_NAME - len(end)) + end) for end in endings)
        names.append(next(name for name in candidates if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def _joined(labels: Sequence[str], room: int) -> str:
    """Shorten the longest labels in the middle until all fit, so that a long group does not crowd its contrast out."""
    joins = (", ".join(_cut(label, most) for label in labels) for most in range(room, 0, -1))
    return next(name for name in joins if len(name) <= room).strip() or "results"


def _cut(label: str, most: int) -> str:
    return label if len(label) <= most else f"{label[: (most - 1) // 2]}…{label[len(label) - most // 2 :]}"


def _fill(sheet: Any, table: pd.DataFrame, bold: Any, as_text: Any) -> None:
    """Give each cell its type. Left to guess, Excel takes ``=A1`` for a formula, and ``SEPT2`` for a date."""
    for column, (name, values) in enumerate(table.items()):
        longest = 0 if pd.api.types.is_numeric_dtype(values) else max(map(len, map(str, values.unique())), default=0)
        sheet.set_column(column, column, min(max(_WIDTHS[0], len(name) + 4, longest + 2), _WIDTHS[1]))
        sheet.write_string(0, column, name, bold)
    for row, cells in enumerate(table.to_numpy(object, na_value=None).tolist(), 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, column, cell)
            elif cell is not None and (text := str(cell)):  # infinity too, which Excel lacks
                if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
                    sheet.write_rich_string(row, column, text[0], text[1], text[2:], as_text)
                else:
                    sheet.write_string(row, column, text, as_text)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
