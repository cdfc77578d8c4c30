"""Delimited text: its compression, encoding, delimiter and quotes."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from .._messages import InputError, logger, warn
from ._table import Table, check_memory, check_size, too_large

MAX_CHARACTERS = 1_000_000_000
MAX_LINE = 32_000_000

_CHUNK = 1_000_000
_BOMS = {  # UTF-32 comes first because its mark starts with that of UTF-16
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


def read_text(path: Path, encoding: str | None) -> Table:
    """Read a text file, using `encoding` only if it is not Unicode."""
    try:
        try:
            return _read(path, _unicode_codec(path))
        except UnicodeError:
            return _read_legacy(path, encoding)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged or incomplete gzip file. Copy or download it again.") from error


def _open(path: Path, codec: str) -> io.TextIOWrapper:
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path, "rt", encoding=codec) if compressed else path.open(encoding=codec)


def _unicode_codec(path: Path) -> str:
    with _open(path, "latin-1") as file:
        head = bytes(file.buffer.read(1000))
    for codec, marks in _BOMS.items():
        if head.startswith(marks):
            return codec
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _read_legacy(path: Path, encoding: str | None) -> Table:
    codec = encoding or "cp1252"
    try:
        table = _read(path, codec)
    except UnicodeError as error:
        raise InputError(
            f"{path.name} is neither UTF-8 nor {codec} text. Save it as UTF-8, or pass its `encoding`."
        ) from error
    if encoding is None:
        for i, row in enumerate(table.cells):
            for j in (j for j, cell in enumerate(row.tolist()) if not cell.isascii()):
                warn(
                    f"{table.where(i, j)}: the file is not UTF-8, so it was read as cp1252, which gives {row[j]!r}. "
                    "If that is wrong, pass its `encoding` or save it as UTF-8."
                )
                return table
    return table


def _read(path: Path, codec: str) -> Table:
    with _open(path, codec) as file:
        size, separators = _measure(file, path.name)
        file.seek(0)
        lines = (line.replace("\ufeff", "").replace("\u200b", "").replace("\x1a", "") for line in file)
        head = list(islice(lines, 100))
        if head and (declared := _DECLARATION.fullmatch(head[0])):
            delimiter, head[0] = declared[1], "\n"
        else:
            delimiter = _delimiter(head)
        if delimiter != " ":  # spaces also pad, so their number says little
            n_lines = separators["\n"] + 1
            check_size(path.name, n_lines, separators[delimiter] // n_lines + 1)
            check_memory(path.name, separators[delimiter] + n_lines, size)
        logger.info("Reading %s as %s text separated by %r.", path.name, codec, delimiter)
        return Table.from_rows(path.name, _rows(chain(head, lines), delimiter, path.name), delimiter)


def _measure(file: io.TextIOWrapper, source: str) -> tuple[int, Counter[str]]:
    """Count characters, line ends and delimiters in constant memory, to refuse a huge file before parsing it."""
    separators: Counter[str] = Counter()
    size = unbroken = 0
    while chunk := file.read(_CHUNK):
        if "\0" in chunk:
            raise InputError(f"{source} is not a text file. Save it as CSV, TSV or xlsx.")
        separators.update({mark: chunk.count(mark) for mark in "\n\t;,|" if mark in chunk})
        size += len(chunk)
        unbroken = 0 if "\n" in chunk else unbroken + len(chunk)
        check_size(source, separators["\n"], 1)
        if unbroken > MAX_LINE:
            raise too_large(source, f"it has a line of more than {MAX_LINE:,} characters")
        if size > MAX_CHARACTERS:
            raise too_large(source, f"it holds more than {MAX_CHARACTERS:,} characters")
    return size, separators


def _delimiter(head: list[str]) -> str:
    """Choose the delimiter that splits the most lines alike. `csv.Sniffer` is misled by titles and decimal commas."""
    lines = [re.sub(r'"[^"]*"', "x", line) for line in head if line.strip() and not line.startswith("#")]

    def agreement(delimiter: str) -> int:
        tally = Counter(n for line in lines if (n := line.count(delimiter)))
        return max((tally[n] + min(tally[n - 1], 1) for n in tally), default=0)  # R's header is one short

    common = [mark for mark in "\t;,|" if 2 * sum(mark in line for line in lines) >= len(lines)]
    if common:
        return max(common, key=agreement)
    return max("\t;,| ", key=agreement)


def _rows(lines: Iterable[str], delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    inner = re.compile(re.escape(delimiter) + "(?! )")  # in prose, a space follows a comma
    line, width = 1, 2
    try:
        for row in reader:
            if reader.line_num > line and any("\n" in cell and len(inner.findall(cell)) >= width - 1 for cell in row):
                raise csv.Error("a quoted value swallows the lines below it")
            yield line, row
            line, width = reader.line_num + 1, max(width, len(row))
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}. Close or remove any stray quote on that line.") from error
