"""A file's cells as text, before any meaning is given to them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ..._memory import require_memory
from ..._messages import InputError
from .._headings import NAMES, is_named

SEPARATOR = "\x1f"
MOST = 0.5  # of the rows: a column with fewer values and no heading is remarks in the margin
HEAD = 100  # how many rows or columns show what a table is like
_DISTINCT = 0.7  # the share of a column's cells that differ if it holds names, such as gene symbols
_BYTES_PER_CELL = 20  # as text, as a number, and in a copy of that


@dataclass(frozen=True)
class Table:
    """Trimmed cells without blank rows or columns, each of which knows where it was in the file."""

    source: str
    records: list[str]  # one string for each row: a string for each cell would take ten times the memory
    lines: list[int]
    columns: list[int]
    widths: dict[int, int]  # the fields on each line of a text file, blank ones included
    separator: str = ""  # none in a workbook
    turned: bool = False

    @classmethod
    def of(cls, source: str, rows: Iterable[tuple[int, str]], separator: str = "") -> Self:
        """Gather numbered rows of any length, whose cells are joined by `SEPARATOR`."""
        records, widths = [], {}
        for line, record in rows:
            if " " in record or "\t" in record or "\n" in record or not record.isascii():
                record = unicodedata.normalize("NFC", record).replace("\u00a0", " ")  # what looks alike, is alike
                record = SEPARATOR.join(map(str.strip, record.split(SEPARATOR)))
            if record.rstrip(SEPARATOR):
                records.append(record)
                widths[line] = record.count(SEPARATOR) + 1
        lines, width = list(widths), max(widths.values(), default=0)
        if separator and (row := _short_header(records, list(widths.values()))) is not None:
            records[row], widths[lines[row]] = SEPARATOR + records[row], widths[lines[row]] + 1
        check_size(source, _BYTES_PER_CELL * len(records) * width)
        records = [record + SEPARATOR * (width - n) for record, n in zip(records, widths.values(), strict=True)]
        blank = set(range(width))
        for cells in (record.split(SEPARATOR) for record in records if blank):
            blank = {j for j in blank if not cells[j]}
        used = [j for j in range(width) if j not in blank]
        if blank:
            records = [SEPARATOR.join(map(record.split(SEPARATOR).__getitem__, used)) for record in records]
        return cls(source, records, lines, [j + 1 for j in used], widths if separator else {}, separator)

    def __len__(self) -> int:
        return len(self.records)

    def row(self, i: int) -> list[str]:
        return self.records[i].split(SEPARATOR)

    def column(self, j: int) -> list[str]:
        if j == 0 and len(self.columns) > 1:  # the usual case, without copying the rest of each row
            return [record[: record.find(SEPARATOR)] for record in self.records]
        return [record.split(SEPARATOR, j + 1)[j] for record in self.records]

    def sample(self, n: int) -> range:
        """Choose at most `n` rows at even steps."""
        return range(0, len(self), len(self) // n + 1)

    def take(self, rows: Iterable[int]) -> Self:
        rows = list(rows)
        return replace(self, records=[self.records[i] for i in rows], lines=[self.lines[i] for i in rows])

    def turn(self) -> Self:
        """Swap rows and columns, a few rows at a time."""
        runs = (map(self.row, range(len(self))[i : i + 32]) for i in range(0, len(self), 32))
        slabs = [[SEPARATOR.join(cells) for cells in zip(*rows, strict=True)] for rows in runs]
        records = [SEPARATOR.join(parts) for parts in zip(*slabs, strict=True)]
        return type(self)(self.source, records, self.columns, self.lines, {}, self.separator, turned=True)

    @cached_property
    def top(self) -> int:
        """The first row that is neither a comment nor a title, which fills at most half of a row."""
        full = max(sum(map(bool, self.row(i))) for i in self.sample(20))
        rows = (i for i in range(len(self)) if 2 * sum(map(bool, self.row(i))) > full)
        return next((i for i in rows if not is_note(self.row(i))), 0)

    def overhang(self, header: int) -> float:
        """Give the share of rows that go on after a header which starts in the first column, as R's does if padded."""
        names = self.row(header)
        end = max(j for j, name in enumerate(names) if name) + 1
        below = self.column(end)[header + 1 :] if names[0] and end < len(names) else []
        return sum(map(bool, below)) / max(len(below), 1)

    def heads_names(self, header: int) -> bool:
        """Tell whether a header's first cell surely belongs to the first column."""
        below = self.take(range(header + 1, len(self))[:HEAD])
        return _heads_names(self.row(header)[0], below.column(0), below.column(1))

    def where(self, row: int, column: int) -> str:
        """Name a cell's place in the file."""
        line, field = (self.lines[row], self.columns[column])[:: -1 if self.turned else 1]
        return f"{self.source}, {'line' if self.separator else 'row'} {line}, column {field}"

    def check_fields(self, header_line: int, reach: int = 0) -> None:
        """Refuse a line that runs past the header, as its values may be a column off, or ends before column `reach`."""
        for i, line in enumerate(self.lines if self.widths else ()):
            width, named = self.widths[line], self.widths[header_line]
            if self.columns[reach] <= width <= named or is_note(cells := self.row(i)):
                continue
            if beyond := [j for j, cell in enumerate(cells) if cell and self.columns[j] > named]:
                raise InputError(
                    f"{self.where(i, beyond[0])}: {cells[beyond[0]]!r} lies beyond the last column name. "
                    "Name every column, and put quotes around values that hold the separator."
                )
            if width < self.columns[reach]:
                raise InputError(
                    f"{self.where(i, 0)}: {cells[0]!r} has {width} fields, too few for the counts. "
                    "Complete or remove the line, and check that the file was not cut short."
                )


def _short_header(records: list[str], widths: list[int]) -> int | None:
    """Find a header that lacks a name for the first column, as R writes it, and not for the last."""
    usual = max(Counter(widths).items(), key=lambda item: item[::-1], default=(0,))[0]
    row = next((i for i, width in enumerate(widths) if width >= usual and records[i][0] not in "#!^"), 0) - 1
    if row < 0 or widths[row] != usual - 1:
        return None
    below = [cells for record in records[row + 1 : row + HEAD] if len(cells := record.split(SEPARATOR)) == usual]
    if sum(bool(cells[-1]) for cells in below) <= MOST * len(below):
        return None
    first, second = ([cells[j] for cells in below] for j in (0, 1))
    return None if _heads_names(records[row].split(SEPARATOR)[0], first, second) else row


def _heads_names(heading: str, first: list[str], second: list[str]) -> bool:
    """Tell whether a heading such as "gene" fits the first column, and could not be meant for the second."""
    words = "".join(second).lower().islower() and len(set(second)) > _DISTINCT * len(second)
    fits_second = second == first or words or ("entrez" in heading.lower() and not "".join(first).isdecimal())
    return is_named(NAMES, heading) and not fits_second and not counts_up(first)


def is_numbering(cells: list[str]) -> bool:
    """Tell whether cells number every row. Entrez's ids also start 1, 2, 3, but soon skip."""
    return counts_up(cells) and all(cell == str(n) for n, cell in enumerate(cells, int(cells[0])))


def counts_up(cells: list[str]) -> bool:
    """Tell whether cells start as row numbers do, of which some may have been removed further down."""
    return len(cells) > 1 and cells[:3] in (["0", "1", "2"][: len(cells)], ["1", "2", "3"][: len(cells)])


def is_note(cells: list[str]) -> bool:
    """Tell whether a line is a comment or a lone sentence."""
    filled = [cell for cell in cells if cell] or [""]
    return filled[0].startswith("# ") or (len(filled) == 1 and bool(re.search(r"^#|:|\s\S+\s", filled[0])))


def check_size(source: str, needed: int) -> None:
    require_memory(needed, f"Reading {source}", "Keep only the samples that you need, or store the table as h5ad.")
