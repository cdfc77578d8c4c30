"""A file of any supported kind to tables: one for text, one a worksheet for a workbook."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from typing import Any
from warnings import catch_warnings

from .._messages import InputError, MissingNameError
from ._numbers import AMBIGUOUS
from ._table import Table, check_size, listing, too_large
from ._text import read_text

MAX_WORKBOOK_BYTES = 500_000_000

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook",
    b"\x89HDF": "an HDF5 file",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zX": "compressed with xz",
}


def read_tables(path: Path, encoding: str | None, worksheet: str | None = None) -> list[Table]:
    """Read the tables in a file, whose kind is told by its first bytes."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}. Check the path and the working directory.")
    if not path.is_file():
        raise InputError(f"{str(path)!r} is not a regular file. Pass the path of a CSV, TSV or xlsx file.")
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in _UNSUPPORTED:
        raise InputError(f"{path.name} is {_UNSUPPORTED[magic]}. Save the table as CSV, TSV or plain xlsx.")
    if magic == b"PK\x03\x04":
        tables = _read_workbook(path, worksheet)
    elif worksheet is None:
        tables = [read_text(path, encoding)]
    else:
        raise InputError(f"{path.name} is not an xlsx workbook, so it has no worksheets. Leave `worksheet` out.")
    if tables := [table for table in tables if len(table.cells) > 1]:
        return tables
    raise InputError(f"{path.name} is empty or has one row only. It needs a header with rows below it.")


def _read_workbook(path: Path, worksheet: str | None) -> list[Table]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise too_large(path.name, f"it unpacks to more than {MAX_WORKBOOK_BYTES:,} bytes (CSV may be larger)")
        # openpyxl warns of styles and extensions that it drops, none of which holds data.
        with ExitStack() as stack, catch_warnings(action="ignore", category=UserWarning):
            typed, computed = (
                stack.enter_context(
                    closing(load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=data_only))
                )
                for data_only in (False, True)
            )
            titles = [sheet.title for sheet in typed.worksheets if sheet.sheet_state == "visible"]
            if worksheet is not None and worksheet not in typed.sheetnames:
                raise MissingNameError(f"{path.name} has no worksheet {worksheet!r}. Choose from {listing(titles)}.")
            return [
                Table.from_rows(f"{path.name}[{title}]", _rows(typed[title], computed[title], path.name))
                for title in ([worksheet] if worksheet else titles)
            ]
    except (InputError, MissingNameError):
        raise
    except (zipfile.BadZipFile, zlib.error, LookupError, OSError, SyntaxError, TypeError, ValueError) as error:
        raise InputError(f"{path.name} is damaged or not an xlsx workbook. Save it as CSV, TSV or xlsx.") from error


def _rows(typed: Any, computed: Any, source: str) -> Iterator[tuple[int, list[str]]]:
    """Give a formula's saved result where it has one, and else its text, which may be a name that starts with "="."""
    for sheet in typed, computed:
        sheet.reset_dimensions()  # some writers state them wrongly
    results, n_cells = enumerate(computed.iter_rows(), 1), 0
    for line, row in enumerate(typed.iter_rows(), 1):
        n_cells += len(row)
        check_size(source, line, n_cells // line)
        if any(cell.data_type == "f" for cell in row):
            saved = next(cells for number, cells in results if number == line)
            row = [old if new.value in (None, "#NAME?") else new for old, new in zip(row, saved, strict=True)]
        yield line, [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case int() if set(cell.number_format) == {"0"}:  # 1 shown as 001
            return str(value).zfill(len(cell.number_format))
        case float():
            text = repr(value).removesuffix(".0")
            return f"{text}0" if AMBIGUOUS.fullmatch(text) else text  # a stored 1.234 is surely not 1234
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).replace("\u200b", "")
