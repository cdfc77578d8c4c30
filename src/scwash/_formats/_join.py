"""Where the sample names are, in a count table and in a sample sheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from .._messages import InputError
from .._names import listed, require
from ._spellings import Spellings, match
from ._table import SAMPLE_ID, Table, counts_up, is_named, is_note
from ._values import is_number, mostly_numbers

_HEAD = 100  # how many rows or columns show what a table is like


@dataclass(frozen=True)
class Join:
    """A row of the count table, or a column if the samples are its rows, paired with a column of the sample sheet."""

    counts: Table
    line: int
    turned: bool
    labels: list[str]  # all along that line
    sheet: Table
    column: int
    pairs: dict[int, int]  # from a position on the line to a row of the sheet

    @cached_property
    def names(self) -> list[str]:
        return self.sheet.take(self.pairs.values()).column(self.column)

    @cached_property
    def score(self) -> tuple[bool, int, int]:
        """Words before numbers, which match by chance; then more names in common; then more spelt just so."""
        names, literal = set(self.names), [a in self.labels[j] for a, j in zip(self.names, self.pairs, strict=True)]
        return 2 * len(names) > len(self.names) and not all(map(is_number, names)), len(names), sum(literal)


def find_join(tables: list[Table], sheets: list[Table], sample_column: str | None) -> Join:
    """Choose the worksheets, the orientation and the sheet's column that have the most names in common."""
    tables = [t for t in tables if mostly_numbers(x for i in t.sample(20)[1:] for x in t.row(i)[1:_HEAD])] or tables
    columns = [(sheet, j, Spellings(sheet.column(j))) for sheet in sheets for j in _name_columns(sheet, sample_column)]
    if not columns:
        require(sample_column, sheets[0].row(sheets[0].top), "`sample_column`", sheets[0].source)
    joins: list[Join] = []
    for turned in (False, True):
        if any(join.score[0] and len(join.labels) <= min(2 * join.score[1], len(join.counts) / 2) for join in joins):
            break  # the samples plainly head the columns, and trying every gene's name would be slow
        lines = [(table, i, Spellings(names)) for table in tables for i, names in _name_lines(table, turned=turned)]
        joins += [
            Join(table, line, turned, ours.names, sheet, column, pairs)
            for sheet, column, theirs in columns
            for table, line, ours in lines
            if sheet != table and len(set((pairs := match(ours, theirs)).values())) > (len(sheet) > 2)  # not by chance
        ]
    if not joins:
        table, (sheet, _, names) = tables[0], columns[0]
        raise InputError(
            f"Fewer than two sample names are in both files. {table.source} has the columns "
            f"{listed(table.row(table.top))} and the rows {listed(table.column(0)[table.top + 1 :][:3])}; "
            f"{sheet.source} has {listed(names.names[sheet.top + 1 :])}. "
            "Pass the count table first, with a header, and spell the names alike in both."
        )
    joins.sort(key=lambda join: (join.score, -len(join.labels), -len("".join(join.names))), reverse=True)
    if len(leaders := {join.sheet.source: join for join in reversed(joins)}) > 1:  # a worksheet may list the genes
        shortest = min(leaders.values(), key=lambda join: (len(join.labels), join.turned))
        joins = [join for join in joins if join.turned == shortest.turned]
    for other in joins[1:]:
        _check_rival(joins[0], other)
    return joins[0]


def _check_rival(best: Join, other: Join) -> None:
    tied, counts, sheet = other.score == best.score, best.counts.source, best.sheet.source
    if tied and other.counts is not best.counts:
        raise InputError(f"Both {counts} and {other.counts.source} hold the samples. Name the right `worksheet`.")
    if tied and other.sheet is not best.sheet:
        raise InputError(f"Both {sheet} and {other.sheet.source} list the samples. Hide one of them.")
    if tied and other.turned != best.turned and len(other.labels) == len(best.labels):
        raise InputError(f"The sample names label both the rows and the columns of {counts}. Rename one.")
    if other.labels is best.labels and other.sheet is best.sheet and other.pairs.items() - best.pairs.items():
        ours, theirs = (best.sheet.row(best.sheet.top)[join.column] for join in (best, other))
        if tied or (not best.score[0] and 2 * other.score[1] > best.score[1] and not is_named(SAMPLE_ID, ours)):
            raise InputError(
                f"The columns {ours!r} and {theirs!r} of {sheet} both hold the sample names, in different orders. "
                "Pass the name of the right one as `sample_column`."
            )


def _name_columns(sheet: Table, name: str | None) -> list[int]:
    """List the columns that may hold the names. Row numbers do not, if another column is headed as the names."""
    if name is not None:
        return [row.index(name) for row in map(sheet.row, range(len(sheet))) if name in row][:1]
    header, body = sheet.row(sheet.top), sheet.take(range(sheet.top + 1, len(sheet)))
    named = [j for j, heading in enumerate(header) if is_named(SAMPLE_ID, heading)]

    def is_numbering(j: int) -> bool:
        unnamed = not header[j] or is_named(r"x|unnamed\d|\d|index|row", header[j])
        return "".join(body.column(j)).isdecimal() and (unnamed or counts_up(body.column(j)))

    return [j for j in range(len(header)) if not named or j in named or not is_numbering(j)]


def _name_lines(table: Table, *, turned: bool) -> Iterator[tuple[int, list[str]]]:
    """Give the rows, or the columns, that may hold names, and none whose counts could pass for numbered samples."""
    top = table.top
    if turned:
        below = zip(*map(table.row, range(len(table))[top + 1 : top + 6]), strict=True)
        words = [j for j, cells in enumerate(below) if not mostly_numbers(cells)][:_HEAD]
        for j in words if 1 in words and not table.row(top)[0] else sorted({0, *words}):
            names = enumerate(table.column(j))
            yield j, ["" if i <= top or (" " in name and is_note(table.row(i))) else name for i, name in names]
        return
    for i in range(len(table))[max(top - 1, 0) : top + _HEAD]:
        numeric = mostly_numbers((row := table.row(i))[-_HEAD:])
        if i <= top or not numeric or not row[0] or table.lines[i] > table.lines[i - 1] + 1:
            yield i, row
        if i > top and numeric:
            break
