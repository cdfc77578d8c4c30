"""Where the sample names are in a count table and in a sample sheet, and which belong together."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._messages import InputError, MissingNameError, logger
from ._numbers import is_number, mostly_numbers
from ._table import Table, listing

_HEAD = 100  # how many rows or columns are searched for names
_ALIGNMENT = re.compile(r"\.(bam|sam|cram)$", re.IGNORECASE)
_STEP = re.compile(
    r"([._-](out|sort|sorted|sortedByCoord|toTranscriptome|dedup|markdup|rmdup|filtered|mapped|unique|star|hisat2)"
    r"|[._-]?aligned)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Join:
    """A row of the count table, turned so that samples run along it, paired with a column of the sample sheet."""

    counts: Table
    header: int
    sheet: Table
    column: int
    pairs: tuple[tuple[int, int], ...]  # position in the header, row of the sheet

    @cached_property
    def score(self) -> tuple[bool, int, int]:
        """Words before numbers, which match by chance; then more names in common; then fewer others."""
        names = {self.sheet.cells[row, self.column] for _, row in self.pairs}
        words = 2 * len(names) > len(self.pairs) and not all(map(is_number, names))
        return words, len(names), -self.counts.cells.shape[1]


def find_join(tables: list[Table], sheets: list[Table], sample_column: str | None) -> Join:
    """Choose the worksheets, the orientation and the sheet's column that have the most names in common."""
    if len(tables) > 1:
        tables = [table for table in tables if mostly_numbers(table.cells[1:_HEAD, 1:_HEAD].flat)] or tables
    columns = [(sheet, column) for sheet in sheets for column in _name_columns(sheet, sample_column)]
    if not columns:
        raise MissingNameError(
            f"{sheets[0].source} has no column {sample_column!r}. "
            f"Set `sample_column` to one of {listing(sheets[0].cells[first_full_row(sheets[0])].tolist())}."
        )
    joins = [join for table in tables for join in _joins(table, columns)]
    if not joins:
        table, (sheet, column) = tables[0], columns[0]
        top = first_full_row(table)
        raise InputError(
            "Fewer than two sample names are in both files. "
            f"{table.source} has the columns {listing(table.cells[top].tolist(), 8)} "
            f"and the rows {listing(table.cells[top + 1 :, 0].tolist(), 3)}; "
            f"{sheet.source} has {listing(sheet.cells[first_full_row(sheet) + 1 :, column].tolist(), 8)}. "
            "Pass the count table first, with a header, and spell the names alike in both."
        )
    # Other worksheets may list the genes, which outnumber the samples.
    ranked = sorted(joins, key=lambda join: join.score, reverse=True)
    leaders = {join.sheet.source: join for join in reversed(ranked)}.values()
    shortest = min(leaders, key=lambda join: (join.counts.cells.shape[1], join.counts.transposed))
    if len(leaders) > 1:
        joins = [join for join in joins if join.counts.transposed == shortest.counts.transposed]
    best = max(joins, key=lambda join: join.score)
    for other in joins:
        _check_rival(best, other)
    logger.info("The samples are the %s of %s.", "rows" if best.counts.transposed else "columns", best.counts.source)
    return best


def _check_rival(best: Join, other: Join) -> None:
    if other.score[:2] < best.score[:2]:
        return
    if other.counts.source != best.counts.source:
        raise InputError(
            f"Both {best.counts.source} and {other.counts.source} hold the samples. "
            "Pass the name of the one with the counts as `worksheet`."
        )
    if other.sheet is not best.sheet:
        raise InputError(
            f"Both {best.sheet.source} and {other.sheet.source} list the samples. "
            "Hide one of them, or save the sample sheet as a file of its own."
        )
    if other.score == best.score and other.counts.transposed != best.counts.transposed:
        raise InputError(f"The sample names label both the rows and the columns of {best.counts.source}. Rename one.")
    if other.score == best.score and other.header == best.header and other.pairs != best.pairs:
        raise InputError(
            f"Columns {best.sheet.columns[best.column]} and {best.sheet.columns[other.column]} of {best.sheet.source} "
            "both hold the sample names, in different orders. Pass the name of the right one as `sample_column`."
        )


def _name_columns(sheet: Table, name: str | None) -> list[int]:
    if name is None:
        return list(range(sheet.cells.shape[1]))
    return [int(j) + sheet.is_short(i) for i, j in np.argwhere(sheet.cells[:_HEAD] == name)[:1]]


def first_full_row(table: Table) -> int:
    """Skip titles, which fill at most half of a row."""
    filled = (table.cells[:_HEAD] != "").sum(axis=1)
    return int(np.argmax(2 * filled > filled.max()))


def _joins(table: Table, columns: list[tuple[Table, int]]) -> Iterator[Join]:
    lines = [(turned, header, _aliases(names)) for turned, header, names in _name_lines(table)]
    for sheet, column in columns:
        if sheet is table:
            continue
        rows = _rows_by_name(sheet.cells[:, column].tolist())
        for turned, header, aliases in lines:
            found: dict[int, int] = {}
            for position, alias in (pair for pair in aliases if pair[1] in rows):
                found.setdefault(position, rows[alias])
            if len(set(found.values())) > (len(sheet.cells) > 2):  # one name alone may match by chance
                yield Join(turned, header, sheet, column, tuple(found.items()))


def _name_lines(table: Table) -> Iterator[tuple[Table, int, list[str]]]:
    """Give the rows and columns that may hold names, and none whose counts could pass for numbered samples."""
    top = first_full_row(table)
    for i, row in enumerate(table.cells[:_HEAD]):
        numeric = mostly_numbers(row[-_HEAD:].tolist())
        if i <= top or not numeric or not row[0] or table.lines[i] > table.lines[i - 1] + 1:
            yield table, i, row.tolist()
        if i > top and numeric:
            break
    turned = table.transpose()
    numbered = not table.cells[top, 0] and not mostly_numbers(table.cells[top + 1 : top + 6, 1:2].flat)
    for j, column in enumerate(turned.cells):
        if (j == 0 and not numbered) or not mostly_numbers(column[top + 1 : top + 6].tolist()):
            yield turned, j, [""] * (top + 1) + column[top + 1 :].tolist()


def _rows_by_name(names: Sequence[str]) -> dict[str, int]:
    """Index a column by its names, and by what R's `make.names` turns them into where that is unambiguous."""
    exact = {unicodedata.normalize("NFC", name): row for row, name in enumerate(names) if name}
    mangled = {row: re.sub(r"^(?![^\W\d_])", "X", re.sub(r"[^\w.]", ".", name)) for name, row in exact.items()}
    tally = Counter(mangled.values())
    return {name: row for row, name in mangled.items() if tally[name] == 1} | exact


def _aliases(names: list[str]) -> list[tuple[int, str]]:
    """List what each position may be called in the sheet, the most literal first."""
    names = [unicodedata.normalize("NFC", name) for name in names]
    paths = {i: re.split(r"[/\\]", name) for i, name in enumerate(names) if _ALIGNMENT.search(name)}
    files = Counter(parts[-1] for parts in paths.values())
    aliases = []
    for i, name in enumerate(names):
        aliases.append((i, name))
        if i in paths:
            *folders, file = paths[i]
            stems = [file, _ALIGNMENT.sub("", file)]
            while _STEP.search(stems[-1]):
                stems.append(_STEP.sub("", stems[-1]))
            aliases += [(i, alias) for alias in stems + (folders[::-1] if files[file] > 1 else [])]
    return aliases
