"""Delimited text: its compression, encoding, preamble and separator."""

import csv
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TextIO

from ..._messages import InputError, arg, warn
from ._table import HEAD, SEPARATOR, Table, check_size

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")  # the mark of UTF-32 starts with that of UTF-16
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_REMARK = re.compile(r'"?[#!^]')  # a comment, or a line of GEO's preamble
_CHUNK = 2**20


def read_text(path: Path, encoding: str | None, *, separator: str | None = None, head: bool = False) -> Table:
    """Read a text file, or only its `head`, using `encoding` only if it is not Unicode."""
    try:
        lines = _decoded(path, encoding, head)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged or incomplete gzip file. Copy or download it again.") from error
    except UnicodeError as error:
        fix = f"Save it as UTF-8, or pass its {arg('encoding')}."
        raise InputError(f"{path.name} is neither UTF-8 nor {encoding or 'cp1252'} text. {fix}") from error
    if declared := _DECLARATION.fullmatch(lines[0]):
        lines[0] = ""
    separator = declared[1] if declared else separator or _separator(lines)
    limit = csv.field_size_limit(2**31 - 1)
    try:
        return Table.of(path.name, _records(lines, separator, path.name), separator)
    finally:
        csv.field_size_limit(limit)


def _decoded(path: Path, encoding: str | None, head: bool) -> list[str]:
    with _open(path, "latin-1") as file:
        start = file.buffer.read(1000)
    even, odd = start[::2].count(0), start[1::2].count(0)
    unmarked = "utf-8" if abs(even - odd) <= len(start) / 4 else "utf-16-be" if even > odd else "utf-16-le"
    with suppress(UnicodeError):
        codec = next((codec for codec in _WIDE if start.startswith("\ufeff".encode(codec))), unmarked)
        return _lines(path, codec, head)
    if encoding is None and 0 in start:
        raise _not_text(path)
    lines = _lines(path, encoding or "cp1252", head)
    if encoding is None and (i := next((i for i, line in enumerate(lines) if not line.isascii()), None)) is not None:
        word = re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", lines[i])[0]
        warn(
            f"{path.name}, line {i + 1}: the file is not UTF-8, so it was read as cp1252, which gives {word!r}. "
            f"If that is wrong, pass its {arg('encoding')} or save it as UTF-8."
        )
    return lines


def _not_text(path: Path) -> InputError:
    return InputError(f"{path.name} is not a text file. Pass a table that was saved as CSV, TSV or xlsx.")


def _open(path: Path, codec: str) -> TextIO:
    with path.open("rb") as file:
        return gzip.open(path, "rt", encoding=codec) if file.read(2) == b"\x1f\x8b" else path.open(encoding=codec)


def _lines(path: Path, codec: str, head: bool) -> list[str]:
    lines, size, checked = [""], 0, 0
    with _open(path, codec) as file:
        while chunk := file.read(_CHUNK):
            if "\0" in chunk:
                raise _not_text(path)
            if not head and (size := size + len(chunk)) > checked:  # a gzipped file shows its size only as it is read
                check_size(path.name, 3 * (checked := max(size * 5 // 4, path.stat().st_size)))
            lines[-1:] = (lines[-1] + chunk.replace("\ufeff", "").replace("\u200b", "").replace("\x1a", "")).split("\n")
            if head and (len(lines) > HEAD or len(chunk) == _CHUNK):
                return lines[:-1][:HEAD] or [""]
    return lines


def _separator(lines: list[str]) -> str:
    """Choose the separator that splits the most lines alike. `csv.Sniffer` is misled by titles and decimal commas."""
    lines = [line for line in lines if line and not line.isspace()]
    lines = [line for line in lines if line[0] not in '"#!^' or not _REMARK.match(line)] or lines
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines[:: len(lines) // HEAD + 1]]

    def agreement(mark: str) -> int:
        tally = Counter(n for line in lines if (n := line.count(mark)))
        return max((tally[n] + min(tally[n - 1], 1) for n in tally), default=0)  # R's header is one short

    common = [mark for mark in "\t;,|" if 2 * sum(mark in line for line in lines) >= len(lines)]
    return max(common or "\t;,| ", key=agreement)


def _records(lines: list[str], separator: str, source: str) -> Iterator[tuple[int, str]]:
    numbered = enumerate(lines, 1)
    inner = re.compile(re.escape(separator) + "(?! )")  # in prose, a space follows a comma
    width = 2
    for number, line in numbered:
        lines[number - 1] = ""  # so that the file is not in memory twice
        if '"' not in line:
            record = SEPARATOR.join(line.split()) if separator == " " else line.replace(separator, SEPARATOR)
        elif _REMARK.match(line):
            record = SEPARATOR.join(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
        else:
            rest = chain([line], (more for _, more in numbered))  # a quoted value may go on below
            cells = next(csv.reader((f"{x}\n" for x in rest), delimiter=separator, skipinitialspace=True))
            record = SEPARATOR.join(cells)
            if "\n" in record and any("\n" in cell and len(inner.findall(cell)) >= width - 1 for cell in cells):
                raise InputError(
                    f"{source}, line {number}: a stray quote swallows the lines below. Close or remove it."
                )
        if number < HEAD:
            width = max(width, record.count(SEPARATOR) + 1)
        yield number, record
