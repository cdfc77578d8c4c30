"""Delimited text: its compression, encoding, preamble and separator."""

import csv
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from .._messages import InputError, logger, warn
from ._table import SEPARATOR, Table, check_size

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")  # the mark of UTF-32 starts with that of UTF-16
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_GEO = re.compile(r'"?[!^](series|sample|platform|dataset|database|subset)[_ ]', re.IGNORECASE)


def read_text(path: Path, encoding: str | None) -> Table:
    """Read a text file, using `encoding` only if it is not Unicode."""
    text = _decoded(_unpacked(path), encoding, path.name)
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Save it as CSV, TSV or xlsx.")
    for old, new in {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\x1a": ""}.items():
        text = text.replace(old, new) if old[0] in text else text
    lines = ["" if _GEO.match(line) else line for line in text.split("\n")]
    del text
    if declared := _DECLARATION.fullmatch(lines[0]):
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    logger.info("Reading %s as text separated by %r.", path.name, separator)
    limit = csv.field_size_limit(2**31 - 1)
    try:
        return Table.of(path.name, _records(lines, separator, path.name), separator)
    finally:
        csv.field_size_limit(limit)


def _unpacked(path: Path) -> bytearray:
    data = bytearray()
    with path.open("rb") as file:
        stream = gzip.open(file) if file.peek(2)[:2] == b"\x1f\x8b" else file  # noqa: SIM115
        try:
            while chunk := stream.read(2**24):
                data += chunk
                check_size(path.name, 4 * max(len(data), path.stat().st_size))
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{path.name} is a damaged or incomplete gzip file. Copy or download it again.") from error
    return data


def _decoded(data: bytearray, encoding: str | None, source: str) -> str:
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    unmarked = "utf-8" if abs(even - odd) <= len(data[:1000]) / 4 else "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(next((codec for codec in _WIDE if data.startswith("\ufeff".encode(codec))), unmarked))
    except UnicodeError:
        codec = encoding or "cp1252"
    try:
        text = data.decode(codec)
    except UnicodeError as error:
        fix = "Save it as UTF-8, or pass its `encoding`."
        raise InputError(f"{source} is neither UTF-8 nor {codec} text. {fix}") from error
    if encoding is None and "\0" not in text and (odd_word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        line = text.count("\n", 0, odd_word.start()) + 1
        warn(
            f"{source}, line {line}: the file is not UTF-8, so it was read as cp1252, which gives {odd_word[0]!r}. "
            "If that is wrong, pass its `encoding` or save it as UTF-8."
        )
    return text


def _separator(lines: list[str]) -> str:
    """Choose the separator that splits the most lines alike. `csv.Sniffer` is misled by titles and decimal commas."""
    lines = [line for line in lines if line.strip() and line[0] != "#"]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines[:: len(lines) // 100 + 1]]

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
        if '"' not in line:
            record = SEPARATOR.join(line.split()) if separator == " " else line.replace(separator, SEPARATOR)
        else:
            rest = chain([line], (more for _, more in numbered))  # a quoted value may go on below
            cells = next(csv.reader((f"{x}\n" for x in rest), delimiter=separator, skipinitialspace=True))
            record = SEPARATOR.join(cells)
            if "\n" in record and any("\n" in cell and len(inner.findall(cell)) >= width - 1 for cell in cells):
                raise InputError(
                    f"{source}, line {number}: a stray quote swallows the lines below. Close or remove it."
                )
        if number < 100:
            width = max(width, record.count(SEPARATOR) + 1)
        yield number, record
